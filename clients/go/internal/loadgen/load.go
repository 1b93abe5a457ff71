package main

import (
	"context"
	"io"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"

	pb "doublewide/clients/go/doublewidev1"
)

const (
	callDeadline    = 5 * time.Second
	batchesInFlight = 4
)

func call(conn *grpc.ClientConn, request []byte) error {
	ctx, cancel := context.WithTimeout(context.Background(), callDeadline)
	defer cancel()
	return conn.Invoke(ctx, pb.AuctionService_RunAuction_FullMethodName, request, nil)
}

func microsecondsSince(start time.Time) float64 {
	return float64(time.Since(start)) / float64(time.Microsecond)
}

// callInTurn starts each call when the last is answered, which measures the bare round trip.
func callInTurn(conn *grpc.ClientConn, requests [][]byte, end time.Time) ([]float64, error) {
	var latencies []float64
	for i := 0; time.Now().Before(end); i++ {
		start := time.Now()
		if err := call(conn, requests[i%len(requests)]); err != nil {
			return nil, err
		}
		latencies = append(latencies, microsecondsSince(start))
	}
	return latencies, nil
}

// callAtRate starts calls on a fixed schedule, whether or not earlier ones are answered. Latency
// counts from when a call was due, so a stall shows in every call that it delayed.
func callAtRate(
	conn *grpc.ClientConn, requests [][]byte, rate float64, end time.Time,
) (latencies []float64, failures int) {
	var mutex sync.Mutex
	var calls sync.WaitGroup
	gap := time.Duration(float64(time.Second) / rate)
	for i, due := 0, time.Now(); due.Before(end); i, due = i+1, due.Add(gap) {
		sleepUntil(due)
		calls.Add(1)
		go func() {
			defer calls.Done()
			err := call(conn, requests[i%len(requests)])
			latency := microsecondsSince(due)
			mutex.Lock()
			defer mutex.Unlock()
			if err != nil {
				failures++
			} else {
				latencies = append(latencies, latency)
			}
		}()
		runtime.Gosched() // Starts the call before this thread goes back to sleep.
	}
	calls.Wait()
	return latencies, failures
}

// sleepUntil asks the kernel directly. time.Sleep wakes up to a millisecond late in an idle
// process, which is longer than the calls being measured.
func sleepUntil(due time.Time) {
	for left := time.Until(due); left > 0; left = time.Until(due) {
		timeout := unix.NsecToTimeval(left.Nanoseconds())
		_, _ = unix.Select(0, nil, nil, nil, &timeout) // If interrupted, the loop sleeps again.
	}
}

// streamUntil keeps one stream full, and returns the number of batches that were answered.
func streamUntil(conn *grpc.ClientConn, batches [][]byte, end time.Time) (int, error) {
	ctx, cancel := context.WithDeadline(context.Background(), end.Add(time.Minute))
	defer cancel()
	stream, err := conn.NewStream(ctx, &pb.AuctionService_ServiceDesc.Streams[0],
		pb.AuctionService_StreamAuctions_FullMethodName)
	if err != nil {
		return 0, err
	}
	inFlight := make(chan struct{}, batchesInFlight)
	go func() {
		for i := 0; time.Now().Before(end); i++ {
			inFlight <- struct{}{}
			if stream.SendMsg(batches[i%len(batches)]) != nil {
				return // RecvMsg reports why.
			}
		}
		_ = stream.CloseSend()
	}()
	for answered := 0; ; answered++ {
		if err := stream.RecvMsg(nil); err == io.EOF {
			return answered, nil
		} else if err != nil {
			return 0, err
		}
		<-inFlight
	}
}
