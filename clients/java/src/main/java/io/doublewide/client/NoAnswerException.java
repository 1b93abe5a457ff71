package io.doublewide.client;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;

/**
 * The auction may be sound, but no result came: show the page without ads. {@link #getStatus} gives
 * gRPC's reason, such as {@code DEADLINE_EXCEEDED} or {@code UNAVAILABLE}.
 */
public final class NoAnswerException extends StatusRuntimeException {
  private static final long serialVersionUID = 1;

  /** Wraps the status that ended the last attempt. */
  public NoAnswerException(Status status) {
    super(status);
  }
}
