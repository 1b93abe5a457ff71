// Loadgen drives a server for benchmarks/service.py, and prints what it measured as JSON.
//
// Requests are serialized beforehand and replies are not parsed, so that the generator's own work
// stays small beside the server's.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	pb "doublewide/clients/go/doublewidev1"
)

type report struct {
	// Of each answered unary call, in microseconds.
	Latencies []float64 `json:"latencies"`
	Failures  int       `json:"failures"`
	// Answered on the stream.
	Batches int     `json:"batches"`
	Seconds float64 `json:"seconds"`
}

func main() {
	server := flag.String("server", "", "the server's HOST:PORT")
	unary := flag.String("unary", "", "a RunAuctionsRequest file, whose auctions are sent one to a call")
	rate := flag.Float64("rate", 0, "unary calls a second; 0 starts each when the last is answered")
	stream := flag.String("stream", "", "a StreamAuctionsRequest file, whose auctions are streamed")
	batch := flag.Int("batch", 128, "auctions in each batch of the stream")
	duration := flag.Duration("duration", time.Second, "how long to run")
	flag.Parse()
	if *server == "" || *unary+*stream == "" {
		log.Fatal("give -server, and -unary or -stream or both")
	}

	var calls, batches [][]byte
	var callConn, streamConn *grpc.ClientConn
	if *unary != "" {
		calls, callConn = unaryRequests(load(*unary)), connect(*server)
	}
	if *stream != "" {
		batches, streamConn = streamRequests(load(*stream), *batch), connect(*server)
	}

	var measured report
	start := time.Now()
	end := start.Add(*duration)
	streamed := make(chan int, 1)
	if streamConn != nil {
		go func() { streamed <- must(streamUntil(streamConn, batches, end)) }()
	}
	if callConn != nil && *rate > 0 {
		measured.Latencies, measured.Failures = callAtRate(callConn, calls, *rate, end)
	} else if callConn != nil {
		measured.Latencies = must(callInTurn(callConn, calls, end))
	}
	if streamConn != nil {
		measured.Batches = <-streamed
	}
	measured.Seconds = time.Since(start).Seconds()
	if err := json.NewEncoder(os.Stdout).Encode(measured); err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// connect returns once the connection is up, so that no measurement includes making it.
func connect(server string) *grpc.ClientConn {
	conn := must(grpc.NewClient(server,
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(rawCodec{})),
	))
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	for conn.Connect(); conn.GetState() != connectivity.Ready; {
		if state := conn.GetState(); state != connectivity.Ready && !conn.WaitForStateChange(ctx, state) {
			log.Fatalf("cannot connect to %s", server)
		}
	}
	return conn
}

func load(path string) *pb.RunAuctionsRequest {
	workload := &pb.RunAuctionsRequest{}
	if err := proto.Unmarshal(must(os.ReadFile(path)), workload); err != nil {
		log.Fatal(err)
	}
	return workload
}

func unaryRequests(workload *pb.RunAuctionsRequest) (requests [][]byte) {
	for _, auction := range workload.GetAuctions() {
		requests = append(requests, must(proto.Marshal(&pb.RunAuctionRequest{Auction: auction})))
	}
	return requests
}

func streamRequests(workload *pb.RunAuctionsRequest, size int) (requests [][]byte) {
	for auctions := range slices.Chunk(workload.GetAuctions(), size) {
		batch := &pb.StreamAuctionsRequest{Auctions: auctions, DefaultPage: workload.GetDefaultPage()}
		requests = append(requests, must(proto.Marshal(batch)))
	}
	return requests
}

// rawCodec sends a []byte as it is, and discards replies.
type rawCodec struct{}

func (rawCodec) Marshal(request any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(request.([]byte))}, nil
}

func (rawCodec) Unmarshal(mem.BufferSlice, any) error { return nil }

func (rawCodec) Name() string { return "proto" }
