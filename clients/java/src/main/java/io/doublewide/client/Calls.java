package io.doublewide.client;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.AuctionServiceGrpc;
import io.doublewide.v1.RunAuctionRequest;
import io.doublewide.v1.RunAuctionResponse;
import io.grpc.CallOptions;
import io.grpc.Context;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * Unary calls, with retries. The library retries by itself, because gRPC gives up on a large
 * request, and never moves to another connection of the pool.
 */
final class Calls {
  static final Duration FOREVER = Duration.ofNanos(Long.MAX_VALUE);

  private static final int MAX_ATTEMPTS = 3;
  private static final long FIRST_PAUSE_NANOS = 2_000_000;

  private final Pool pool;
  private final RetryBudget budget = new RetryBudget();

  Calls(Pool pool) {
    this.pool = pool;
  }

  AuctionResult run(Auction auction, Duration timeout) {
    var call = new Call(auction, timeout);
    while (true) {
      Link link = call.nextLink();
      try {
        return call.answered(
            link,
            ClientCalls.blockingUnaryCall(
                link.channel(),
                AuctionServiceGrpc.getRunAuctionMethod(),
                call.options,
                call.request));
      } catch (StatusRuntimeException failure) {
        sleep(call.pauseOrThrow(link, failure));
      }
    }
  }

  CompletableFuture<AuctionResult> runAsync(Auction auction, Duration timeout) {
    var result = new CompletableFuture<AuctionResult>();
    attempt(new Call(auction, timeout), result);
    return result;
  }

  static CallOptions within(Duration timeout) {
    return timeout.compareTo(FOREVER) >= 0
        ? CallOptions.DEFAULT
        : CallOptions.DEFAULT.withDeadlineAfter(NANOSECONDS.convert(timeout), NANOSECONDS);
  }

  /** Whether a failure is transient, and the caller still wants an answer. */
  boolean worthRetrying(Status status) {
    return Failures.isTransient(status)
        && !pool.isClosed()
        && !Context.current().isCancelled()
        && !Thread.currentThread().isInterrupted();
  }

  static void sleep(long nanos) {
    try {
      NANOSECONDS.sleep(nanos);
    } catch (InterruptedException e) {
      throw Failures.interrupted(e);
    }
  }

  private void attempt(Call call, CompletableFuture<AuctionResult> result) {
    Link link = call.nextLink();
    var rpc = link.channel().newCall(AuctionServiceGrpc.getRunAuctionMethod(), call.options);
    ClientCalls.asyncUnaryCall(
        rpc,
        call.request,
        new StreamObserver<RunAuctionResponse>() {
          private RunAuctionResponse reply;

          @Override
          public void onNext(RunAuctionResponse reply) {
            this.reply = reply;
          }

          @Override
          public void onCompleted() {
            if (reply == null) {
              onError(Status.INTERNAL.withDescription("the call had no reply").asException());
            } else {
              result.complete(call.answered(link, reply));
            }
          }

          @Override
          public void onError(Throwable failure) {
            retryOrFail(call, link, failure, result);
          }
        });
    result.whenComplete(
        (answer, failure) -> {
          if (result.isCancelled()) {
            rpc.cancel("the future was cancelled", null);
          }
        });
  }

  private void retryOrFail(
      Call call, Link link, Throwable failure, CompletableFuture<AuctionResult> result) {
    if (result.isDone()) {
      return;
    }
    try {
      var later = CompletableFuture.delayedExecutor(call.pauseOrThrow(link, failure), NANOSECONDS);
      CompletableFuture.runAsync(Context.current().wrap(() -> attempt(call, result)), later)
          .exceptionally(
              thrown -> {
                result.completeExceptionally(thrown);
                return null;
              });
    } catch (RuntimeException last) {
      result.completeExceptionally(last);
    }
  }

  /** One auction's attempts, which share a deadline. */
  private final class Call {
    final RunAuctionRequest request;
    final CallOptions options;
    private int failures;

    Call(Auction auction, Duration timeout) {
      options = within(timeout);
      request = RunAuctionRequest.newBuilder().setAuction(auction).build();
    }

    Link nextLink() {
      return failures == 0 ? pool.next() : pool.forRetry();
    }

    AuctionResult answered(Link link, RunAuctionResponse reply) {
      pool.note(link, Status.OK);
      budget.earn();
      return reply.getResult();
    }

    /** Returns the nanoseconds to wait before the next attempt, or throws if there is none. */
    long pauseOrThrow(Link link, Throwable failure) {
      Status status = Status.fromThrowable(failure);
      pool.note(link, status);
      RuntimeException translated = Failures.translate(failure);
      if (translated instanceof AuctionRefusedException) {
        budget.earn();
        throw translated;
      }
      long pause = Failures.backoffNanos(FIRST_PAUSE_NANOS, ++failures);
      var deadline = options.getDeadline();
      boolean inTime = deadline == null || deadline.timeRemaining(NANOSECONDS) > pause;
      if (failures < MAX_ATTEMPTS && inTime && worthRetrying(status) && budget.spend()) {
        return pause;
      }
      throw pool.isClosed() ? Pool.closed() : translated;
    }
  }
}
