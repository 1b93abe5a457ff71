package io.doublewide.client;

import io.doublewide.v1.Error;
import io.doublewide.v1.ErrorCode;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.protobuf.ProtoUtils;
import java.util.concurrent.ThreadLocalRandom;

/** What a failed call means, and how long to wait before another. */
final class Failures {
  private static final Metadata.Key<Error> REFUSAL =
      Metadata.Key.of(
          "doublewide-error-bin", ProtoUtils.metadataMarshaller(Error.getDefaultInstance()));
  private static final long LONGEST_PAUSE_NANOS = 500_000_000;

  private Failures() {}

  /** Turns gRPC's exception into a refusal or a {@link NoAnswerException}. */
  static RuntimeException translate(Throwable failure) {
    Metadata trailers = Status.trailersFromThrowable(failure);
    if (trailers != null && trailers.containsKey(REFUSAL)) {
      return new AuctionRefusedException(trailers.get(REFUSAL));
    }
    Status status = Status.fromThrowable(failure);
    // gRPC itself turns away a message that is far too large, before any handler sees it.
    if (status.getCode() == Status.Code.RESOURCE_EXHAUSTED
        && String.valueOf(status.getDescription()).contains("larger than max")) {
      return new AuctionRefusedException(
          Error.newBuilder()
              .setCode(ErrorCode.ERROR_CODE_LIMIT_EXCEEDED)
              .setMessage(status.getDescription())
              .build());
    }
    return new NoAnswerException(status);
  }

  /**
   * Whether another attempt may fare better. A server cancels the calls that it has not accepted
   * when it stops or is full, and a proxy whose server has died gives {@code INTERNAL}.
   */
  static boolean isTransient(Status status) {
    return switch (status.getCode()) {
      case UNAVAILABLE, CANCELLED, INTERNAL -> true;
      // So gRPC reports a write to a connection that has just closed. A server's has no cause.
      case UNKNOWN -> status.getCause() != null;
      default -> false;
    };
  }

  /** Doubles with each failure, and varies so that callers do not return together. */
  static long backoffNanos(long firstNanos, int failures) {
    return jittered(Math.min(firstNanos << Math.min(failures - 1, 10), LONGEST_PAUSE_NANOS));
  }

  /** A number between half of {@code most} and {@code most}. */
  static long jittered(long most) {
    return ThreadLocalRandom.current().nextLong(most / 2, most);
  }

  /** Keeps the thread's interrupt, and gives what the interrupted call should throw. */
  static NoAnswerException interrupted(InterruptedException cause) {
    Thread.currentThread().interrupt();
    return new NoAnswerException(Status.CANCELLED.withDescription("interrupted").withCause(cause));
  }
}
