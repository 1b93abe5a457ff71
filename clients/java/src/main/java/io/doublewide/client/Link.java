package io.doublewide.client;

import com.google.protobuf.Empty;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.protobuf.ProtoUtils;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;

/** One gRPC channel of the pool: a connection to each of the target's addresses. */
final class Link {
  private static final long LONGEST_LIFE_NANOS = Duration.ofSeconds(30).toNanos();
  private static final Metadata.Key<String> WORKERS =
      Metadata.Key.of("doublewide-workers", Metadata.ASCII_STRING_MARSHALLER);
  // No field of either message is needed, which spares users the grpc-services jar.
  private static final MethodDescriptor<Empty, Empty> HEALTH_CHECK =
      MethodDescriptor.newBuilder(
              ProtoUtils.marshaller(Empty.getDefaultInstance()),
              ProtoUtils.marshaller(Empty.getDefaultInstance()))
          .setType(MethodDescriptor.MethodType.UNARY)
          .setFullMethodName("grpc.health.v1.Health/Check")
          .build();

  private final ManagedChannel managed;
  private final Channel intercepted;
  // What calls have met since the last inspection.
  private volatile boolean answered;
  private volatile boolean timedOut;
  // Only the pool's keeper uses this.
  private long expires = System.nanoTime() + Failures.jittered(LONGEST_LIFE_NANOS);

  Link(ManagedChannel managed, List<ClientInterceptor> interceptors) {
    this.managed = managed;
    intercepted = ClientInterceptors.interceptForward(managed, interceptors);
  }

  /** The channel with the caller's interceptors. */
  Channel channel() {
    return intercepted;
  }

  ManagedChannel managed() {
    return managed;
  }

  boolean isReady() {
    return managed.getState(false) == ConnectivityState.READY;
  }

  /** Records how a call ended. */
  void note(Status status) {
    if (status.getCode() == Status.Code.DEADLINE_EXCEEDED) {
      timedOut = true;
    } else {
      answered = true;
    }
  }

  /** Whether calls have only timed out since it was last asked. */
  boolean wasSilent() {
    boolean silent = timedOut && !answered;
    answered = false;
    timedOut = false;
    return silent;
  }

  void expire() {
    expires = System.nanoTime();
  }

  boolean hasExpired() {
    return System.nanoTime() - expires >= 0;
  }

  /** Returns how many workers the server says that it has. Throws gRPC's exception. */
  static int checkHealth(Channel channel, Duration timeout) {
    var trailers = new AtomicReference<Metadata>();
    var capture = MetadataUtils.newCaptureMetadataInterceptor(new AtomicReference<>(), trailers);
    ClientCalls.blockingUnaryCall(
        ClientInterceptors.intercept(channel, capture),
        HEALTH_CHECK,
        Calls.within(timeout),
        Empty.getDefaultInstance());
    String workers = String.valueOf(trailers.get().get(WORKERS));
    return workers.matches("[0-9]{1,9}") ? Integer.parseInt(workers) : 1;
  }
}
