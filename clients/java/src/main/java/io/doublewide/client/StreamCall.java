package io.doublewide.client;

import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.AuctionServiceGrpc;
import io.doublewide.v1.StreamAuctionsRequest;
import io.doublewide.v1.StreamAuctionsResponse;
import io.grpc.Channel;
import io.grpc.Context;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** One {@code StreamAuctions} call. It hands replies from gRPC's threads to the caller's. */
final class StreamCall implements StreamObserver<StreamAuctionsResponse> {
  private record Event(List<AuctionResult> results, Throwable failure) {}

  private final BlockingQueue<Event> events = new LinkedBlockingQueue<>();
  // Unlike the call itself, its context may be cancelled from any thread.
  private final Context.CancellableContext context = Context.current().withCancellation();
  private final StreamObserver<StreamAuctionsRequest> requests;

  StreamCall(Channel channel) {
    Context previous = context.attach();
    try {
      requests = AuctionServiceGrpc.newStub(channel).streamAuctions(this);
    } finally {
      context.detach(previous);
    }
  }

  /** Never blocks. The caller bounds memory by limiting the batches in flight. */
  void send(StreamAuctionsRequest batch) {
    requests.onNext(batch);
  }

  /** Waits for the next reply, which must have {@code count} results. */
  List<AuctionResult> receive(int count) {
    Event event;
    try {
      event = events.take();
    } catch (InterruptedException e) {
      throw Failures.interrupted(e);
    }
    if (event.failure() != null) {
      throw Failures.translate(event.failure());
    }
    if (event.results().size() != count) {
      String text = "the server gave %d results for %d auctions";
      throw new NoAnswerException(
          Status.DATA_LOSS.withDescription(text.formatted(event.results().size(), count)));
    }
    return event.results();
  }

  /** Waits a moment for the call's status, so that proxies log no cancellation. */
  void finish() {
    requests.onCompleted();
    try {
      events.poll(1, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  void cancel() {
    context.close();
  }

  @Override
  public void onNext(StreamAuctionsResponse reply) {
    events.add(new Event(reply.getResultsList(), null));
  }

  @Override
  public void onError(Throwable failure) {
    events.add(new Event(null, failure));
  }

  @Override
  public void onCompleted() {
    onError(Status.UNAVAILABLE.withDescription("the server ended the stream").asException());
  }
}
