package io.doublewide.client;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.grpc.Status;
import java.nio.channels.ClosedChannelException;
import org.junit.jupiter.api.Test;

class FailuresTest {
  @Test
  void anUnknownStatusIsRetriedOnlyIfTheConnectionCausedIt() {
    assertTrue(Failures.isTransient(Status.UNKNOWN.withCause(new ClosedChannelException())));
    assertFalse(Failures.isTransient(Status.UNKNOWN.withDescription("from the server")));
  }
}
