package io.doublewide.example;

import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.AuctionServiceGrpc.AuctionServiceStub;
import io.doublewide.v1.StreamAuctionsRequest;
import io.doublewide.v1.StreamAuctionsResponse;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.StatusOr;
import io.grpc.stub.StreamObserver;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;

/** Streams auctions in batches, and delivers exactly one result for each, in order. */
final class BulkStream {
  private static final int BATCH_AUCTIONS = 128;
  private static final int BATCH_BYTES = 512 * 1024;
  private static final int BATCHES_IN_FLIGHT = 4;
  private static final int MAX_FAILURES = 30;
  // A proxy resets a stream whose server has died, which arrives as INTERNAL.
  private static final Set<Status.Code> RESEND_ON =
      Set.of(Status.Code.UNAVAILABLE, Status.Code.CANCELLED, Status.Code.INTERNAL);

  private final AuctionServiceStub service;
  private final Iterator<Auction> auctions;
  private final Consumer<AuctionResult> deliver;
  private final Deque<StreamAuctionsRequest> unanswered = new ArrayDeque<>();
  private int failuresInARow;

  BulkStream(
      AuctionServiceStub service, Iterator<Auction> auctions, Consumer<AuctionResult> deliver) {
    this.service = service;
    this.auctions = auctions;
    this.deliver = deliver;
  }

  void run() throws StatusException, InterruptedException {
    while (auctions.hasNext() || !unanswered.isEmpty()) {
      try {
        runOneCall();
      } catch (StatusException e) {
        if (!RESEND_ON.contains(e.getStatus().getCode()) || ++failuresInARow > MAX_FAILURES) {
          throw e;
        }
        long pauseMillis = Math.min(1000, 10L << failuresInARow);
        Thread.sleep(ThreadLocalRandom.current().nextLong(pauseMillis / 2, pauseMillis));
      }
    }
  }

  /** Resends the unanswered batches on a new call, then goes on until the end or a failure. */
  private void runOneCall() throws StatusException, InterruptedException {
    var replies = new Replies();
    // Sending never blocks. BATCHES_IN_FLIGHT is what bounds the memory that it uses.
    StreamObserver<StreamAuctionsRequest> requests = service.streamAuctions(replies);
    try {
      unanswered.forEach(requests::onNext);
      while (auctions.hasNext() || !unanswered.isEmpty()) {
        while (auctions.hasNext() && unanswered.size() < BATCHES_IN_FLIGHT) {
          unanswered.add(nextBatch());
          requests.onNext(unanswered.getLast());
        }
        replies.take().getResultsList().forEach(deliver);
        unanswered.remove();
        failuresInARow = 0;
      }
    } finally {
      requests.onCompleted();
    }
  }

  private StreamAuctionsRequest nextBatch() {
    var batch = StreamAuctionsRequest.newBuilder();
    int bytes = 0;
    while (batch.getAuctionsCount() < BATCH_AUCTIONS && bytes < BATCH_BYTES && auctions.hasNext()) {
      Auction auction = auctions.next();
      batch.addAuctions(auction);
      bytes += auction.getSerializedSize();
    }
    return batch.build();
  }

  /** Hands a call's replies, and then its status, from gRPC's threads to the caller's. */
  private static final class Replies implements StreamObserver<StreamAuctionsResponse> {
    private final BlockingQueue<StatusOr<StreamAuctionsResponse>> queue =
        new LinkedBlockingQueue<>();

    StreamAuctionsResponse take() throws StatusException, InterruptedException {
      StatusOr<StreamAuctionsResponse> next = queue.take();
      if (!next.hasValue()) {
        throw next.getStatus().asException();
      }
      return next.getValue();
    }

    @Override
    public void onNext(StreamAuctionsResponse reply) {
      queue.add(StatusOr.fromValue(reply));
    }

    @Override
    public void onError(Throwable failure) {
      queue.add(StatusOr.fromStatus(Status.fromThrowable(failure)));
    }

    @Override
    public void onCompleted() {
      queue.add(StatusOr.fromStatus(Status.INTERNAL.withDescription("the stream ended early")));
    }
  }
}
