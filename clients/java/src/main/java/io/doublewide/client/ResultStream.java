package io.doublewide.client;

import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.StreamAuctionsRequest;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Spliterator;
import java.util.function.Consumer;

/** A stream that outlives its calls: a new call starts with the unanswered batches. */
final class ResultStream implements Spliterator<AuctionResult> {
  private static final int BATCH_AUCTIONS = 128;
  private static final int BATCH_BYTES = 512 * 1024;
  private static final long BATCH_NANOS = 50_000_000;
  private static final int BATCHES_IN_FLIGHT = 4;
  private static final long FIRST_PAUSE_NANOS = 10_000_000;

  private final Pool pool;
  private final Calls calls;
  private final Duration patience;
  private final Iterator<Auction> source;
  private final Deque<StreamAuctionsRequest> unanswered = new ArrayDeque<>();
  private final Deque<AuctionResult> ready = new ArrayDeque<>();
  private boolean sourceEnded;
  private boolean sourceIsSlow;
  private RuntimeException sourceFailure;
  private volatile StreamCall call;
  private volatile boolean closed;

  ResultStream(Pool pool, Calls calls, Duration patience, Iterator<Auction> source) {
    this.pool = pool;
    this.calls = calls;
    this.patience = patience;
    this.source = source;
  }

  @Override
  public boolean tryAdvance(Consumer<? super AuctionResult> action) {
    if (ready.isEmpty()) {
      sendAhead();
      if (unanswered.isEmpty()) {
        hangUp();
        if (sourceFailure != null) {
          throw sourceFailure;
        }
        return false;
      }
      ready.addAll(answerOldest());
      unanswered.remove();
    }
    action.accept(ready.remove());
    return true;
  }

  void close() {
    closed = true;
    StreamCall current = call;
    if (current != null) {
      current.cancel();
    }
  }

  private void sendAhead() {
    // A slow source gains nothing from reading ahead, and its reader is waiting.
    while (!sourceEnded && unanswered.size() < (sourceIsSlow ? 1 : BATCHES_IN_FLIGHT)) {
      StreamAuctionsRequest batch = nextBatch();
      if (batch.getAuctionsCount() > 0) {
        unanswered.add(batch);
        if (call != null) {
          call.send(batch);
        }
      }
    }
  }

  private StreamAuctionsRequest nextBatch() {
    var batch = StreamAuctionsRequest.newBuilder();
    long due = System.nanoTime() + BATCH_NANOS;
    long bytes = 0;
    try {
      do {
        sourceEnded = !source.hasNext();
        if (sourceEnded) {
          break;
        }
        Auction auction = source.next();
        batch.addAuctions(auction);
        bytes += auction.getSerializedSize();
        sourceIsSlow = System.nanoTime() - due > 0;
      } while (!sourceIsSlow && batch.getAuctionsCount() < BATCH_AUCTIONS && bytes < BATCH_BYTES);
    } catch (RuntimeException e) {
      // What the source gave before is answered first.
      sourceFailure = e;
      sourceEnded = true;
    }
    return batch.build();
  }

  private List<AuctionResult> answerOldest() {
    long failingSince = 0;
    for (int failures = 1; ; failures++) {
      if (closed || pool.isClosed()) {
        throw new NoAnswerException(
            Status.CANCELLED.withDescription("the stream or its client is closed"));
      }
      try {
        return receive(unanswered.element());
      } catch (NoAnswerException e) {
        hangUp();
        if (failures == 1) {
          failingSince = System.nanoTime();
        }
        boolean patient =
            Duration.ofNanos(System.nanoTime() - failingSince).compareTo(patience) < 0;
        if (!patient || !calls.worthRetrying(e.getStatus())) {
          throw pool.isClosed() ? Pool.closed() : e;
        }
      }
      Calls.sleep(Failures.backoffNanos(FIRST_PAUSE_NANOS, failures));
    }
  }

  private List<AuctionResult> receive(StreamAuctionsRequest oldest) {
    if (call == null) {
      call = new StreamCall(pool.next().channel());
      unanswered.forEach(call::send);
    }
    try {
      return call.receive(oldest.getAuctionsCount());
    } catch (AuctionRefusedException e) {
      hangUp();
      return oneByOne(oldest);
    }
  }

  /**
   * Answers a batch by unary calls. When a batch is refused whole, as for its size, this leaves the
   * refusal to the auction that caused it.
   */
  private List<AuctionResult> oneByOne(StreamAuctionsRequest batch) {
    var results = new ArrayList<AuctionResult>();
    for (Auction auction : batch.getAuctionsList()) {
      try {
        results.add(calls.run(auction, Calls.FOREVER));
      } catch (AuctionRefusedException e) {
        results.add(e.toResult(auction.getId()));
      }
    }
    return results;
  }

  private void hangUp() {
    if (call != null) {
      if (unanswered.isEmpty()) {
        call.finish();
      }
      call.cancel();
      call = null;
    }
  }

  /** Never splits, since that would read far ahead. */
  @Override
  public Spliterator<AuctionResult> trySplit() {
    return null;
  }

  @Override
  public long estimateSize() {
    return Long.MAX_VALUE;
  }

  @Override
  public int characteristics() {
    return ORDERED | NONNULL;
  }
}
