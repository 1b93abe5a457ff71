package doublewide

import (
	"context"
	"errors"
	"iter"

	pb "doublewide/clients/go/doublewidev1"
)

// An Auctioneer runs auctions. Code that depends on it can be given a [Client], or in tests a [Fake].
type Auctioneer interface {
	Run(ctx context.Context, auction *pb.Auction) (*pb.AuctionResult, error)
	Stream(ctx context.Context, auctions iter.Seq[*pb.Auction]) iter.Seq2[*pb.AuctionResult, error]
}

var (
	_ Auctioneer = (*Client)(nil)
	_ Auctioneer = Fake(nil)
)

// A Fake is an [Auctioneer] that answers with a function, and needs no server. The function may
// return a [*RefusalError] or [ErrNoAnswer], to try the caller's handling of each.
type Fake func(ctx context.Context, auction *pb.Auction) (*pb.AuctionResult, error)

// Run calls the function.
func (f Fake) Run(ctx context.Context, auction *pb.Auction) (*pb.AuctionResult, error) {
	return f(ctx, auction)
}

// Stream calls the function for each auction, and treats its errors as [Client.Stream] does.
func (f Fake) Stream(ctx context.Context, auctions iter.Seq[*pb.Auction]) iter.Seq2[*pb.AuctionResult, error] {
	return func(yield func(*pb.AuctionResult, error) bool) {
		for auction := range auctions {
			result, err := f(ctx, auction)
			if refusal, ok := errors.AsType[*RefusalError](err); ok {
				result = refusal.Result(auction.GetId())
			} else if err != nil {
				yield(nil, err)
				return
			}
			if !yield(result, err) {
				return
			}
		}
	}
}
