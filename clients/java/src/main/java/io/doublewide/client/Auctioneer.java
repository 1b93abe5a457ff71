package io.doublewide.client;

import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/**
 * Runs auctions. Code that depends on this can be given a {@link DoublewideClient}, or in tests a
 * lambda, from which the other two methods follow:
 *
 * <pre>{@code
 * Auctioneer noAds = (auction, timeout) -> AuctionResult.getDefaultInstance();
 * }</pre>
 */
@FunctionalInterface
public interface Auctioneer {
  /**
   * Runs one auction.
   *
   * @param timeout the time allowed for all attempts together
   * @throws AuctionRefusedException if the auction is refused
   * @throws NoAnswerException if no answer comes in time
   */
  AuctionResult run(Auction auction, Duration timeout);

  /** Like {@link #run}, but gives a future, which fails with the same exceptions. */
  default CompletableFuture<AuctionResult> runAsync(Auction auction, Duration timeout) {
    try {
      return CompletableFuture.completedFuture(run(auction, timeout));
    } catch (RuntimeException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  /**
   * Gives exactly one result for each auction, in order. A refused auction is a result with its
   * {@code error} set, and the rest go on. Taking a result may throw {@link NoAnswerException}.
   */
  default Stream<AuctionResult> stream(Stream<Auction> auctions) {
    return auctions.map(
        auction -> {
          try {
            return run(auction, Calls.FOREVER);
          } catch (AuctionRefusedException e) {
            return e.toResult(auction.getId());
          }
        });
  }
}
