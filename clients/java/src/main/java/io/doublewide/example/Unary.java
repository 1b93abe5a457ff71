package io.doublewide.example;

import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.AuctionServiceGrpc.AuctionServiceBlockingV2Stub;
import io.doublewide.v1.Error;
import io.doublewide.v1.RunAuctionRequest;
import io.grpc.Metadata;
import io.grpc.StatusException;
import io.grpc.protobuf.ProtoUtils;
import java.time.Duration;

/** One auction within a deadline, as an ad server runs it. The channel does the retrying. */
final class Unary {
  private static final Metadata.Key<Error> REFUSAL =
      Metadata.Key.of(
          "doublewide-error-bin", ProtoUtils.metadataMarshaller(Error.getDefaultInstance()));

  private Unary() {}

  /** Returns a refused auction as a result with its error set, as a stream does. */
  static AuctionResult run(AuctionServiceBlockingV2Stub service, Auction auction, Duration budget)
      throws StatusException {
    var request = RunAuctionRequest.newBuilder().setAuction(auction).build();
    try {
      return service.withDeadlineAfter(budget).runAuction(request).getResult();
    } catch (StatusException e) {
      Error refusal = e.getTrailers() == null ? null : e.getTrailers().get(REFUSAL);
      if (refusal == null) {
        throw e;
      }
      return AuctionResult.newBuilder().setAuctionId(auction.getId()).setError(refusal).build();
    }
  }
}
