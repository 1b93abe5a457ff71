package doublewide

import (
	"context"
	"iter"
	"strings"
	"time"

	"google.golang.org/grpc/status"

	pb "doublewide/clients/go/doublewidev1"
)

const (
	batchAuctions   = 128
	batchBytes      = 512 << 10
	batchesInFlight = 4
	// How long a batch that is not full waits for more auctions.
	batchLinger = 2 * time.Millisecond
)

// Stream runs auctions in batches, and yields exactly one result for each, in order. After a lost
// connection or a restart, it sends the unanswered batches again.
//
// A refused auction yields both its result and a [*RefusalError], and the stream goes on. If no
// answer comes, the last pair is a nil result and an error that wraps [ErrNoAnswer].
//
// auctions may be slow or endless: it runs on a goroutine of its own, a few batches ahead of the
// results. If the stream ends first, that goroutine ends when auctions next yields.
func (c *Client) Stream(ctx context.Context, auctions iter.Seq[*pb.Auction]) iter.Seq2[*pb.AuctionResult, error] {
	return func(yield func(*pb.AuctionResult, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(c.pool.life, cancel)()
		job := &job{client: c, source: read(ctx, auctions)}
		defer job.hangUp()
		for !job.done() {
			results, err := job.step(ctx)
			if err != nil {
				yield(nil, noAnswer(err))
				return
			}
			for _, result := range results {
				if !yield(result, errorOf(result)) {
					return
				}
			}
		}
	}
}

// An entry is an auction as it was when it was read, so that the caller may reuse its message.
type entry struct {
	id string
	// The auction as field 1, which it is in every request.
	data []byte
	// Set if it could not be serialized. An empty auction then keeps its place in the order.
	refusal *RefusalError
}

func entryOf(auction *pb.Auction) entry {
	batch := &pb.StreamAuctionsRequest{Auctions: []*pb.Auction{auction}}
	data, refusal := serialize(batch)
	if refusal != nil {
		data = entryOf(&pb.Auction{}).data
	}
	return entry{id: strings.ToValidUTF8(auction.GetId(), "\uFFFD"), data: data, refusal: refusal}
}

func read(ctx context.Context, auctions iter.Seq[*pb.Auction]) <-chan entry {
	entries := make(chan entry)
	go func() {
		for auction := range auctions {
			select {
			case entries <- entryOf(auction):
			case <-ctx.Done():
				return
			}
		}
		close(entries)
	}()
	return entries
}

// A job is a stream that outlives its calls: a new call starts with the unanswered batches.
type job struct {
	client *Client
	source <-chan entry // nil once it has ended

	filling      []entry
	fillingBytes int
	linger       <-chan time.Time

	unanswered [][]entry
	call       *streamCall

	failures     int
	failingSince time.Time
}

func (j *job) done() bool { return j.source == nil && len(j.unanswered) == 0 }

// step waits for one event, and returns the results that it brings, if any.
func (j *job) step(ctx context.Context) ([]*pb.AuctionResult, error) {
	source := j.source
	if len(j.unanswered) == batchesInFlight {
		source = nil
	}
	var replies <-chan reply
	if len(j.unanswered) > 0 {
		if j.call == nil {
			j.call = startCall(ctx, j.client.pool.borrow(), j.unanswered)
		}
		replies = j.call.replies
	}

	select {
	case next, more := <-source:
		if more {
			j.add(next)
		} else {
			j.source = nil
			j.flush()
		}
	case <-j.linger:
		j.flush()
	case reply := <-replies:
		return j.receive(ctx, reply)
	case <-ctx.Done():
		return nil, status.FromContextError(ctx.Err()).Err()
	}
	return nil, nil
}

func (j *job) add(next entry) {
	if len(j.filling) == 0 {
		j.linger = time.After(batchLinger)
	}
	j.filling = append(j.filling, next)
	j.fillingBytes += len(next.data)
	if len(j.filling) == batchAuctions || j.fillingBytes >= batchBytes {
		j.flush()
	}
}

func (j *job) flush() {
	if len(j.filling) == 0 {
		return
	}
	j.unanswered = append(j.unanswered, j.filling)
	if j.call != nil {
		j.call.send(j.filling)
	}
	j.filling, j.fillingBytes, j.linger = nil, 0, nil
}

// receive matches a reply to the oldest batch, or deals with the call's failure.
func (j *job) receive(ctx context.Context, reply reply) ([]*pb.AuctionResult, error) {
	batch, results, err := j.unanswered[0], reply.results, reply.err
	if err != nil {
		j.hangUp()
	}
	if isRefusal(err) {
		results, err = j.oneByOne(ctx, batch)
	}
	if err != nil {
		return nil, j.waitToResend(ctx, err)
	}
	if len(results) != len(batch) {
		return nil, miscounted(len(results), len(batch))
	}
	for i, sent := range batch {
		if sent.refusal != nil {
			results[i] = sent.refusal.Result(sent.id)
		}
	}
	j.unanswered, j.failures = j.unanswered[1:], 0
	return results, nil
}

// oneByOne answers a batch by unary calls. When a batch is refused whole, as for its size, this
// leaves the refusal to the auction that caused it.
func (j *job) oneByOne(ctx context.Context, batch []entry) ([]*pb.AuctionResult, error) {
	results := make([]*pb.AuctionResult, len(batch))
	for i, sent := range batch {
		result, err := j.client.runOnce(ctx, j.client.pool.borrow(), holding(&pb.RunAuctionRequest{}, sent))
		if refusal, ok := err.(*RefusalError); ok {
			result = refusal.Result(sent.id)
		} else if err != nil {
			return nil, err
		}
		results[i] = result
	}
	return results, nil
}

// waitToResend pauses after a failure, or returns it if it is final.
func (j *job) waitToResend(ctx context.Context, err error) error {
	if j.failures++; j.failures == 1 {
		j.failingSince = time.Now()
	}
	if !j.client.worthRetrying(ctx, err) || time.Since(j.failingSince) >= j.client.streamPatience {
		return err
	}
	if !sleep(ctx, backoff(firstStreamPause, j.failures)) {
		return status.FromContextError(ctx.Err()).Err()
	}
	return nil
}

func (j *job) hangUp() {
	if j.call != nil {
		j.call.end(j.done())
		j.call = nil
	}
}
