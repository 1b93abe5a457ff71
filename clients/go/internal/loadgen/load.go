package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"runtime"
	"slices"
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

// A sender makes one unary call.
type sender func(request []byte) error

func overGRPC(conn *grpc.ClientConn) sender {
	return func(request []byte) error {
		ctx, cancel := context.WithTimeout(context.Background(), callDeadline)
		defer cancel()
		return conn.Invoke(ctx, pb.AuctionService_RunAuction_FullMethodName, request, nil)
	}
}

// overHTTP posts JSON over HTTP/1.1, with a connection for each caller.
func overHTTP(server string, callers int) sender {
	client := &http.Client{Transport: &http.Transport{
		MaxIdleConnsPerHost: callers,
		// Holds a whole request, which then takes one write.
		WriteBufferSize: 32 << 10,
	}}
	url := "http://" + server + pb.AuctionService_RunAuction_FullMethodName
	return func(request []byte) error {
		response, err := client.Post(url, "application/json", bytes.NewReader(request))
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return errors.New(response.Status)
		}
		_, err = io.Copy(io.Discard, response.Body)
		return err
	}
}

func microsecondsSince(start time.Time) float64 {
	return float64(time.Since(start)) / float64(time.Microsecond)
}

// callInTurn has each caller start a call when its last is answered. One caller measures the bare
// round trip, and many the most that the server can do.
func callInTurn(send sender, requests [][]byte, callers int, end time.Time) []float64 {
	latencies := make([][]float64, callers)
	var running sync.WaitGroup
	for caller := range callers {
		running.Go(func() {
			for i := caller; time.Now().Before(end); i += callers {
				start := time.Now()
				check(send(requests[i%len(requests)]))
				latencies[caller] = append(latencies[caller], microsecondsSince(start))
			}
		})
	}
	running.Wait()
	return slices.Concat(latencies...)
}

// callAtRate starts calls on a fixed schedule, whether or not earlier ones are answered. Latency
// counts from when a call was due, so a stall shows in every call that it delayed.
func callAtRate(
	send sender, requests [][]byte, rate float64, end time.Time,
) (latencies []float64, failures int) {
	var mutex sync.Mutex
	var calls sync.WaitGroup
	gap := time.Duration(float64(time.Second) / rate)
	for i, due := 0, time.Now(); due.Before(end); i, due = i+1, due.Add(gap) {
		sleepUntil(due)
		calls.Add(1)
		go func() {
			defer calls.Done()
			err := send(requests[i%len(requests)])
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
