// Example reads auctions as JSON lines, runs them on a server, and prints each result as a JSON
// line.
//
//	go run ./example HOST:PORT unary|stream < auctions.jsonl
package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"doublewide/clients/go/doublewide"
	pb "doublewide/clients/go/doublewidev1"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 || (os.Args[2] != "unary" && os.Args[2] != "stream") {
		log.Fatal("usage: example HOST:PORT unary|stream < auctions.jsonl")
	}
	if err := run(context.Background(), os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, target, mode string) error {
	client, err := doublewide.Dial(ctx, target)
	if err != nil {
		return err
	}
	defer client.Close()

	if mode == "stream" {
		for result, err := range client.Stream(ctx, readAuctions(os.Stdin)) {
			if errors.Is(err, doublewide.ErrNoAnswer) {
				return err
			}
			printResult(result)
		}
		return nil
	}
	for auction := range readAuctions(os.Stdin) {
		// An ad server passes what is left of its budget.
		ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
		result, err := client.Run(ctx, auction)
		cancel()
		if refusal, ok := errors.AsType[*doublewide.RefusalError](err); ok {
			result = refusal.Result(auction.GetId())
		} else if err != nil {
			return err
		}
		printResult(result)
	}
	return nil
}

func readAuctions(input io.Reader) iter.Seq[*pb.Auction] {
	return func(yield func(*pb.Auction) bool) {
		lines := bufio.NewScanner(input)
		lines.Buffer(nil, 64<<20)
		for number := 1; lines.Scan(); number++ {
			if len(bytes.TrimSpace(lines.Bytes())) == 0 {
				continue
			}
			auction := &pb.Auction{}
			if err := protojson.Unmarshal(lines.Bytes(), auction); err != nil {
				log.Fatalf("line %d: %v", number, err)
			}
			if !yield(auction) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			log.Fatal(err)
		}
	}
}

func printResult(result *pb.AuctionResult) {
	line, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(result)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", line)
}
