package doublewide_test

import (
	"context"
	"errors"
	"iter"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"doublewide/clients/go/doublewide"
	pb "doublewide/clients/go/doublewidev1"
)

// echo gives each streamed auction an empty result with its id, and never answers a unary call.
type echo struct {
	pb.UnimplementedAuctionServiceServer
}

func (echo) RunAuction(ctx context.Context, _ *pb.RunAuctionRequest) (*pb.RunAuctionResponse, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (echo) StreamAuctions(stream pb.AuctionService_StreamAuctionsServer) error {
	for {
		batch, err := stream.Recv()
		if err != nil {
			return nil
		}
		reply := &pb.StreamAuctionsResponse{}
		for _, auction := range batch.Auctions {
			reply.Results = append(reply.Results, &pb.AuctionResult{AuctionId: auction.Id})
		}
		if err := stream.Send(reply); err != nil {
			return err
		}
	}
}

func dialEcho(t *testing.T) *doublewide.Client {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	pb.RegisterAuctionServiceServer(server, echo{})
	go server.Serve(listener)
	t.Cleanup(server.Stop)
	client, err := doublewide.Dial(t.Context(), listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return client
}

// numbered reuses one message, and calls before ahead of each auction.
func numbered(before func(number int)) iter.Seq[*pb.Auction] {
	return func(yield func(*pb.Auction) bool) {
		auction := &pb.Auction{}
		for number := 0; ; number++ {
			before(number)
			if auction.Id = strconv.Itoa(number); !yield(auction) {
				return
			}
		}
	}
}

func TestNoAnswerSaysWhy(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := dialEcho(t).Run(ctx, &pb.Auction{})
	if !errors.Is(err, doublewide.ErrNoAnswer) || !errors.Is(err, context.DeadlineExceeded) ||
		errors.Is(err, context.Canceled) || status.Code(err) != codes.DeadlineExceeded {
		t.Errorf("got %v", err)
	}
}

func TestAnEndlessSourceIsReadOnlyALittleAhead(t *testing.T) {
	var read atomic.Int64
	taken := 0
	for result, err := range dialEcho(t).Stream(t.Context(), numbered(func(int) { read.Add(1) })) {
		if err != nil || result.AuctionId != strconv.Itoa(taken) {
			t.Fatalf("result %d is %v, %v", taken, result, err)
		}
		if ahead := read.Load() - int64(taken); ahead > 5*128 {
			t.Fatalf("read %d ahead", ahead)
		}
		if taken++; taken == 5000 {
			break
		}
	}
}

func TestASourceMayWaitForResultsUntilTheClientIsClosed(t *testing.T) {
	client, permits := dialEcho(t), make(chan struct{}, 1)
	defer close(permits)
	permits <- struct{}{}
	var errs []error
	for _, err := range client.Stream(t.Context(), numbered(func(int) { <-permits })) {
		if errs = append(errs, err); len(errs) < 3 {
			permits <- struct{}{}
		} else {
			client.Close()
		}
	}
	if len(errs) != 4 || errors.Join(errs[:3]...) != nil || !errors.Is(errs[3], doublewide.ErrNoAnswer) {
		t.Errorf("got %v", errs)
	}
	if _, err := client.Run(t.Context(), &pb.Auction{}); status.Code(err) != codes.Canceled {
		t.Errorf("a call after Close gave %v", err)
	}
}

func TestARefusalOnAStreamIsAnErrorBesideItsResult(t *testing.T) {
	fake := doublewide.Fake(func(_ context.Context, auction *pb.Auction) (*pb.AuctionResult, error) {
		if len(auction.Ads) > 0 {
			return nil, &doublewide.RefusalError{Code: pb.ErrorCode_ERROR_CODE_INVALID_ARGUMENT}
		}
		return &pb.AuctionResult{AuctionId: auction.Id}, nil
	})
	sent := []*pb.Auction{{Id: "a"}, {Id: "b", Ads: []*pb.Ad{{Id: "not UTF-8: \xff"}}}, {Id: "c"}}
	isInvalid := func(err error) bool {
		refusal, ok := errors.AsType[*doublewide.RefusalError](err)
		return ok && refusal.Code == pb.ErrorCode_ERROR_CODE_INVALID_ARGUMENT
	}
	for _, auctioneer := range []doublewide.Auctioneer{dialEcho(t), fake} {
		var got []string
		for result, err := range auctioneer.Stream(t.Context(), slices.Values(sent)) {
			if isInvalid(err) && result.Error != nil {
				got = append(got, "refused")
			}
			got = append(got, result.GetAuctionId())
		}
		if !slices.Equal(got, []string{"a", "refused", "b", "c"}) {
			t.Errorf("%T gave %v", auctioneer, got)
		}
		if _, err := auctioneer.Run(t.Context(), sent[1]); !isInvalid(err) {
			t.Errorf("%T gave %v", auctioneer, err)
		}
	}
}

func TestBadOptionsAreErrors(t *testing.T) {
	for i, option := range []doublewide.Option{
		doublewide.WithConnections(0),
		doublewide.WithTLSFiles("absent.pem", "", ""),
		doublewide.WithTLSFiles("client_test.go", "", ""),
		doublewide.WithTLSFiles("", "client_test.go", ""),
	} {
		if _, err := doublewide.Dial(t.Context(), "127.0.0.1:0", option); err == nil {
			t.Errorf("option %d was accepted", i)
		}
	}
}
