package io.doublewide.client;

import io.doublewide.v1.Ad;
import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.AuctionServiceGrpc;
import io.doublewide.v1.Placement;
import io.doublewide.v1.RunAuctionRequest;
import io.doublewide.v1.RunAuctionResponse;
import io.grpc.StatusRuntimeException;
import java.time.Duration;

/**
 * Has the JVM load and compile what a call needs, which would otherwise cost the first calls their
 * deadlines. It sends no auction, since a server would count it and might record it.
 */
final class WarmUp {
  private static final int ROUNDS = 200;
  private static final Duration LONGEST = Duration.ofSeconds(1);

  private WarmUp() {}

  static void messages() {
    var auction = Auction.newBuilder().setPage(Pages.fromPicture("..", 1, 0.5));
    var result = AuctionResult.newBuilder().addEmptySquares(1);
    for (int i = 0; i < 10; i++) {
      auction.addAds(Ad.newBuilder().setId("ad").setBidMicros(1).setAdFactor(1).setWidth(1));
      result.addPlacements(Placement.newBuilder().setAdId("ad").setPriceMicros(1).setClickRate(1));
    }
    var method = AuctionServiceGrpc.getRunAuctionMethod();
    for (int i = 0; i < ROUNDS; i++) {
      RunAuctionRequest.newBuilder().setAuction(auction).build().toByteArray();
      var reply = RunAuctionResponse.newBuilder().setResult(result).build().toByteString();
      method.parseResponse(reply.newInput());
    }
  }

  /** Makes health checks, past the caller's interceptors. */
  static void transport(Link link) {
    long end = System.nanoTime() + LONGEST.toNanos();
    try {
      for (int i = 0; i < ROUNDS && System.nanoTime() - end < 0; i++) {
        Link.checkHealth(link.managed(), LONGEST);
      }
    } catch (StatusRuntimeException e) {
      // A cold client still works, and real calls will report what is wrong.
    }
  }
}
