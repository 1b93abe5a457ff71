//go:build linux

package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"log"
	"math"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	pb "doublewide/clients/go/doublewidev1"
)

const (
	// What a call may fall behind its schedule before it counts as held back.
	floodPatience = 50 * time.Millisecond
	maxFrameBytes = 16 << 10
)

// flood makes gRPC calls as bare HTTP/2 frames. On one core gRPC's own client cannot call as fast
// as the native transport answers, let alone twice as fast.
//
// With a rate it keeps to that schedule, and without one it keeps `callers` calls open. It relies
// on the native transport's wide flow-control windows, and does not track them.
func flood(server string, requests [][]byte, callers int, rate float64, end time.Time) report {
	conn := must(net.Dial("tcp", server))
	defer conn.Close()
	out := bufio.NewWriterSize(conn, 128<<10)
	framer := http2.NewFramer(out, bufio.NewReaderSize(conn, 128<<10))
	if limit := shakeHands(out, framer); rate > 0 {
		callers = limit
	}

	var answered, ended atomic.Int64
	progress := make(chan struct{}, 1)
	go countReplies(framer, &answered, &ended, progress)

	var block bytes.Buffer
	headers := hpack.NewEncoder(&block)
	messages := make([][]byte, len(requests))
	for i, request := range requests {
		messages[i] = append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(request))), request...)
	}
	sent, heldBack := 0, 0
	for start := time.Now(); time.Now().Before(end); {
		room := callers - sent + int(ended.Load())
		if rate > 0 {
			due := int(rate*time.Since(start).Seconds()) - sent - heldBack
			late := max(0, due-int(rate*floodPatience.Seconds()))
			heldBack += late
			room = min(room, due-late)
		}
		for range room {
			block.Reset()
			writeCall(framer, headers, &block, uint32(2*sent+1), messages[sent%len(messages)])
			sent++
		}
		check(out.Flush())
		select {
		case <-progress:
		case <-time.After(time.Millisecond):
		}
	}
	// In this order, so that a call that ends in between is not taken for a failure.
	over, calls := int(ended.Load()), int(answered.Load())
	return report{Calls: calls, Failures: max(0, over-calls), HeldBack: heldBack}
}

// shakeHands opens the connection, and returns how many calls the server allows on it at once.
func shakeHands(out *bufio.Writer, framer *http2.Framer) int {
	must(io.WriteString(out, http2.ClientPreface))
	check(framer.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize, Val: 1 << 20}))
	check(framer.WriteWindowUpdate(0, math.MaxInt32-math.MaxUint16))
	check(out.Flush())
	limit, _ := must(framer.ReadFrame()).(*http2.SettingsFrame).Value(http2.SettingMaxConcurrentStreams)
	check(framer.WriteSettingsAck())
	return int(limit)
}

func writeCall(
	framer *http2.Framer, headers *hpack.Encoder, block *bytes.Buffer, id uint32, message []byte,
) {
	for _, field := range []hpack.HeaderField{
		{Name: ":method", Value: "POST"},
		{Name: ":scheme", Value: "http"},
		{Name: ":path", Value: pb.AuctionService_RunAuction_FullMethodName},
		{Name: ":authority", Value: "server"},
		{Name: "content-type", Value: "application/grpc"},
		{Name: "te", Value: "trailers"},
		{Name: "grpc-timeout", Value: "1S"},
	} {
		check(headers.WriteField(field))
	}
	check(framer.WriteHeaders(
		http2.HeadersFrameParam{StreamID: id, BlockFragment: block.Bytes(), EndHeaders: true}))
	left := len(message)
	for part := range slices.Chunk(message, maxFrameBytes) {
		left -= len(part)
		check(framer.WriteData(id, left == 0, part))
	}
}

// countReplies reads until the connection closes. A call that fails has only its last headers, so
// any others mean an answer.
func countReplies(framer *http2.Framer, answered, ended *atomic.Int64, progress chan<- struct{}) {
	for frame, err := framer.ReadFrame(); err == nil; frame, err = framer.ReadFrame() {
		switch frame := frame.(type) {
		case *http2.GoAwayFrame:
			log.Fatalf("the server sent the flood away: %v", frame.ErrCode)
		case *http2.HeadersFrame:
			if !frame.StreamEnded() {
				answered.Add(1)
				continue
			}
			ended.Add(1)
			select {
			case progress <- struct{}{}:
			default:
			}
		}
	}
}
