package doublewide

import (
	"context"
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "doublewide/clients/go/doublewidev1"
)

// How long a finished call waits for the server's status.
const farewellTimeout = time.Second

// A streamCall is one StreamAuctions call.
type streamCall struct {
	link   *link
	stream pb.AuctionService_StreamAuctionsClient // nil if the call could not start
	cancel context.CancelFunc
	// The replies in order, and then why there are no more. There is room for all that can be due,
	// so the server is never kept from writing, and so from reading.
	replies chan reply
}

type reply struct {
	results []*pb.AuctionResult
	err     error
}

// startCall takes over a borrowed link, and sends the batches.
func startCall(ctx context.Context, link *link, batches [][]entry) *streamCall {
	ctx, cancel := context.WithCancel(ctx)
	call := &streamCall{link: link, cancel: cancel, replies: make(chan reply, batchesInFlight+1)}
	stream, err := link.service.StreamAuctions(ctx)
	if err != nil {
		call.replies <- reply{err: err}
		return call
	}
	call.stream = stream
	go call.listen(ctx)
	for _, batch := range batches {
		call.send(batch)
	}
	return call
}

func (c *streamCall) send(batch []entry) {
	if c.stream != nil {
		// A failure ends the stream, and listen reports why.
		_ = c.stream.Send(holding(&pb.StreamAuctionsRequest{}, batch...))
	}
}

func (c *streamCall) listen(ctx context.Context) {
	for {
		response, err := c.stream.Recv()
		if err == io.EOF {
			err = status.Error(codes.Unavailable, "the server ended the stream")
		} else if err != nil {
			if refusal := refusalIn(err, c.stream.Trailer()); refusal != nil {
				err = refusal
			}
		}
		select {
		case c.replies <- reply{response.GetResults(), err}:
		case <-ctx.Done():
			return
		}
		if err != nil {
			return
		}
	}
}

// end closes the call. A finished one waits for its status, so that proxies log no cancellation.
func (c *streamCall) end(finished bool) {
	if finished && c.stream.CloseSend() == nil {
		select {
		case <-c.replies:
		case <-time.After(farewellTimeout):
		}
	}
	c.cancel()
	c.link.giveBack()
}

// holding puts serialized auctions in a request. Protobuf writes unknown fields out as they are.
func holding[Request proto.Message](request Request, auctions ...entry) Request {
	var data []byte
	for _, auction := range auctions {
		data = append(data, auction.data...)
	}
	request.ProtoReflect().SetUnknown(data)
	return request
}

func miscounted(results, auctions int) error {
	return status.Errorf(codes.DataLoss, "the server gave %d results for %d auctions", results, auctions)
}
