package main

import (
	"context"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "doublewide/clients/go/doublewidev1"
)

const (
	batchAuctions   = 128
	batchBytes      = 512 << 10
	batchesInFlight = 4
	maxFailures     = 30
)

// A proxy resets a stream whose server has died, which arrives as Internal.
var resendOn = []codes.Code{codes.Unavailable, codes.Canceled, codes.Internal}

// streamAuctions sends auctions in batches, and delivers exactly one result for each, in order.
func streamAuctions(
	ctx context.Context, client pb.AuctionServiceClient,
	auctions iter.Seq[*pb.Auction], deliver func(*pb.AuctionResult),
) error {
	next, stop := iter.Pull(auctions)
	defer stop()
	job := bulkJob{next: next, deliver: deliver}
	for {
		err := job.runOneCall(ctx, client)
		if !slices.Contains(resendOn, status.Code(err)) || job.failuresInARow == maxFailures {
			return err
		}
		job.failuresInARow++
		pause := min(time.Second, 10*time.Millisecond<<job.failuresInARow)
		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

type bulkJob struct {
	next           func() (*pb.Auction, bool)
	deliver        func(*pb.AuctionResult)
	unanswered     []*pb.StreamAuctionsRequest
	failuresInARow int
}

// runOneCall resends the unanswered batches on a new call, then goes on until the end or a failure.
func (job *bulkJob) runOneCall(ctx context.Context, client pb.AuctionServiceClient) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.StreamAuctions(ctx)
	if err != nil {
		return err
	}

	// Send blocks while the server's replies wait unread, so it has a goroutine of its own.
	outbox := make(chan *pb.StreamAuctionsRequest, batchesInFlight)
	defer close(outbox)
	go func() {
		for batch := range outbox {
			_ = stream.Send(batch) // A failure ends the stream, and Recv reports why.
		}
	}()

	for _, batch := range job.unanswered {
		outbox <- batch
	}
	for {
		for len(job.unanswered) < batchesInFlight {
			batch := job.nextBatch()
			if len(batch.Auctions) == 0 {
				break
			}
			job.unanswered = append(job.unanswered, batch)
			outbox <- batch
		}
		if len(job.unanswered) == 0 {
			return nil
		}
		reply, err := stream.Recv()
		if err != nil {
			return err
		}
		job.unanswered, job.failuresInARow = job.unanswered[1:], 0
		for _, result := range reply.GetResults() {
			job.deliver(result)
		}
	}
}

func (job *bulkJob) nextBatch() *pb.StreamAuctionsRequest {
	batch := &pb.StreamAuctionsRequest{}
	for size := 0; len(batch.Auctions) < batchAuctions && size < batchBytes; {
		auction, ok := job.next()
		if !ok {
			break
		}
		batch.Auctions = append(batch.Auctions, auction)
		size += proto.Size(auction)
	}
	return batch
}
