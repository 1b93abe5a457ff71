package io.doublewide.example;

import io.doublewide.v1.AuctionServiceGrpc;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** A channel with balancing, keepalive and a retry policy. Open one and share it. */
final class Channels {
  // A server cancels calls that it has not accepted when it stops, or when its backlog is full.
  private static final Map<String, ?> RETRY_POLICY =
      Map.ofEntries(
          Map.entry("maxAttempts", 3.0),
          Map.entry("initialBackoff", "0.002s"),
          Map.entry("maxBackoff", "0.02s"),
          Map.entry("backoffMultiplier", 2.0),
          Map.entry("retryableStatusCodes", List.of("UNAVAILABLE", "CANCELLED")));

  private Channels() {}

  static ManagedChannel open(String target) {
    var name = Map.of("service", AuctionServiceGrpc.SERVICE_NAME, "method", "RunAuction");
    var method = Map.of("name", List.of(name), "retryPolicy", RETRY_POLICY);
    return Grpc.newChannelBuilder(target, InsecureChannelCredentials.create())
        .defaultServiceConfig(Map.of("methodConfig", List.of(method)))
        .defaultLoadBalancingPolicy("round_robin")
        .keepAliveTime(30, TimeUnit.SECONDS)
        .keepAliveWithoutCalls(true)
        .build();
  }
}
