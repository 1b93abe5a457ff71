// Traced runs an auction within a span, and prints the names of that span's children.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"google.golang.org/grpc"

	"doublewide/clients/go/doublewide"
	pb "doublewide/clients/go/doublewidev1"
)

func main() {
	spans := tracetest.NewSpanRecorder()
	provider := trace.NewTracerProvider(trace.WithSpanProcessor(spans))
	tracing := grpc.WithStatsHandler(otelgrpc.NewClientHandler(otelgrpc.WithTracerProvider(provider)))
	client, err := doublewide.Dial(context.Background(), os.Args[1], doublewide.WithDialOptions(tracing))
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	ctx, view := provider.Tracer("shop").Start(context.Background(), "page view")
	if _, err := client.Run(ctx, &pb.Auction{Page: doublewide.MustPageFromPicture(".", 1)}); err != nil {
		log.Fatal(err)
	}
	for _, span := range spans.Started() {
		if span.Parent().SpanID() == view.SpanContext().SpanID() {
			fmt.Println(span.Name())
		}
	}
}
