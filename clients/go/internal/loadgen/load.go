//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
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
	type job struct {
		request []byte
		due     time.Time
	}
	var mutex sync.Mutex
	var callers sync.WaitGroup
	// Callers are reused, as growing a new goroutine's stack would cost as much as its call.
	idle := make(chan job)
	caller := func(next job) {
		for open := true; open; next, open = <-idle {
			err := send(next.request)
			latency := microsecondsSince(next.due)
			mutex.Lock()
			if err != nil {
				failures++
			} else {
				latencies = append(latencies, latency)
			}
			mutex.Unlock()
		}
	}
	sleepUntil := newAlarm()
	gap := time.Duration(float64(time.Second) / rate)
	for i, due := 0, time.Now(); due.Before(end); i, due = i+1, due.Add(gap) {
		sleepUntil(due)
		next := job{requests[i%len(requests)], due}
		select {
		case idle <- next:
		default:
			callers.Go(func() { caller(next) })
		}
	}
	close(idle)
	callers.Wait()
	return latencies, failures
}

// newAlarm returns a function that sleeps until a time. time.Sleep wakes up to a millisecond late,
// which is longer than the calls being measured, and sleeping in a system call would keep the only
// core from reading their replies.
func newAlarm() func(time.Time) {
	timer := must(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK))
	file, expirations := os.NewFile(uintptr(timer), "timer"), make([]byte, 8)
	return func(due time.Time) {
		if left := time.Until(due); left > 0 {
			setting := unix.ItimerSpec{Value: unix.NsecToTimespec(left.Nanoseconds())}
			check(unix.TimerfdSettime(timer, 0, &setting, nil))
			must(file.Read(expirations))
		}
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
