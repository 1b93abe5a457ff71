package main

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	pb "doublewide/clients/go/doublewidev1"
)

// A server cancels calls that it has not accepted when it stops, or when its backlog is full.
const serviceConfig = `{
  "loadBalancingConfig": [{"round_robin": {}}],
  "methodConfig": [{
    "name": [{"service": "doublewide.v1.AuctionService", "method": "RunAuction"}],
    "retryPolicy": {
      "maxAttempts": 3,
      "initialBackoff": "0.002s",
      "maxBackoff": "0.02s",
      "backoffMultiplier": 2,
      "retryableStatusCodes": ["UNAVAILABLE", "CANCELLED"]
    }
  }]
}`

// dial makes a connection with balancing, keepalive and a retry policy. Make one and share it.
func dial(target string) (*grpc.ClientConn, error) {
	return grpc.NewClient(target,
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultServiceConfig(serviceConfig),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{
			Time:                30 * time.Second,
			PermitWithoutStream: true,
		}),
	)
}

// runAuction runs one auction within a budget, as an ad server does. A refused auction comes back
// as a result with its Error set, as on a stream.
func runAuction(
	ctx context.Context, client pb.AuctionServiceClient, auction *pb.Auction, budget time.Duration,
) (*pb.AuctionResult, error) {
	ctx, cancel := context.WithTimeout(ctx, budget)
	defer cancel()

	var trailer metadata.MD
	reply, err := client.RunAuction(ctx, &pb.RunAuctionRequest{Auction: auction}, grpc.Trailer(&trailer))
	if refusal := trailer.Get("doublewide-error-bin"); len(refusal) > 0 {
		result := &pb.AuctionResult{AuctionId: auction.GetId(), Error: &pb.Error{}}
		return result, proto.Unmarshal([]byte(refusal[0]), result.Error)
	}
	return reply.GetResult(), err
}
