//go:build linux

// Loadgen drives a server for the benchmarks, and prints what it measured as JSON.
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
	"runtime"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "doublewide/clients/go/doublewidev1"
)

type report struct {
	// Unary calls that were answered, and that were not.
	Calls    int `json:"calls"`
	Failures int `json:"failures"`
	// Calls of a flood that flow control kept from being sent.
	HeldBack int `json:"held_back"`
	// Of each answered unary call, in microseconds. A flood has none.
	Latencies []float64 `json:"latencies"`
	// Answered on the stream.
	Batches int     `json:"batches"`
	Seconds float64 `json:"seconds"`
}

func main() {
	server := flag.String("server", "", "the server's HOST:PORT")
	mode := flag.String("mode", "grpc", "grpc, json or flood for unary calls, or stream")
	auctions := flag.String("auctions", "", "a file that holds a RunAuctionsRequest")
	callers := flag.Int("callers", 1, "callers that each wait for one answer at a time")
	rate := flag.Float64("rate", 0, "calls a second, in place of callers")
	batch := flag.Int("batch", 128, "auctions in each batch of the stream")
	duration := flag.Duration("duration", time.Second, "how long to run")
	flag.Parse()
	workload := load(*auctions)

	var measured report
	var run func(end time.Time)
	unary := func(send sender, requests [][]byte) func(time.Time) {
		return func(end time.Time) {
			if *rate > 0 {
				measured.Latencies, measured.Failures = callAtRate(send, requests, *rate, end)
			} else {
				measured.Latencies = callInTurn(send, requests, *callers, end)
			}
			measured.Calls = len(measured.Latencies)
		}
	}
	switch *mode {
	case "grpc":
		run = unary(overGRPC(connect(*server)), unaryRequests(workload, proto.Marshal))
	case "json":
		run = unary(overHTTP(*server, *callers), unaryRequests(workload, protojson.Marshal))
	case "flood":
		requests := unaryRequests(workload, proto.Marshal)
		run = func(end time.Time) { measured = flood(*server, requests, *callers, *rate, end) }
	case "stream":
		conn, batches := connect(*server), streamRequests(workload, *batch)
		run = func(end time.Time) { measured.Batches = must(streamUntil(conn, batches, end)) }
	default:
		log.Fatalf("no mode is named %q", *mode)
	}

	runtime.GC() // Or the parsed workload would be collected during the measurement.
	start := time.Now()
	run(start.Add(*duration))
	measured.Seconds = time.Since(start).Seconds()
	check(json.NewEncoder(os.Stdout).Encode(measured))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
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
	check(proto.Unmarshal(must(os.ReadFile(path)), workload))
	return workload
}

func unaryRequests(
	workload *pb.RunAuctionsRequest, marshal func(proto.Message) ([]byte, error),
) (requests [][]byte) {
	for _, auction := range workload.GetAuctions() {
		requests = append(requests, must(marshal(&pb.RunAuctionRequest{Auction: auction})))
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
