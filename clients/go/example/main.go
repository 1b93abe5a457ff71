// Example reads auctions as JSON lines, runs them on a server, and prints each result as a JSON
// line.
//
//	go run ./example HOST:PORT unary|stream < auctions.jsonl
package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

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
	conn, err := dial(target)
	if err != nil {
		return err
	}
	defer conn.Close()
	client := pb.NewAuctionServiceClient(conn)

	if mode == "stream" {
		return streamAuctions(ctx, client, readAuctions(os.Stdin), printResult)
	}
	for auction := range readAuctions(os.Stdin) {
		// Long enough to connect. An ad server passes what is left of its budget.
		result, err := runAuction(ctx, client, auction, 10*time.Second)
		if err != nil {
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
