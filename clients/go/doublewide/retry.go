package doublewide

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// The library retries by itself, because gRPC gives up on a request of over 256 KiB, and never
// moves to another connection of the pool.
const (
	maxAttempts      = 3
	firstCallPause   = 2 * time.Millisecond
	firstStreamPause = 10 * time.Millisecond
	longestPause     = 500 * time.Millisecond

	answersPerRetry = 10
	retriesAtFirst  = 20
	mostRetries     = 100
)

// isTransient tells whether another attempt may fare better. A server cancels the calls that it
// has not accepted when it stops or is full, and a proxy whose server has died gives Internal.
func isTransient(err error) bool {
	code := status.Code(err)
	return code == codes.Unavailable || code == codes.Canceled || code == codes.Internal
}

// A retryBudget pays for retries out of answers. What it has saved covers the calls that a lost
// connection takes with it, while a lasting overload sees only one retry for every ten answers.
type retryBudget struct {
	mu      sync.Mutex
	answers int
}

func newRetryBudget() *retryBudget {
	return &retryBudget{answers: retriesAtFirst * answersPerRetry}
}

func (b *retryBudget) earn() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answers = min(b.answers+1, mostRetries*answersPerRetry)
}

func (b *retryBudget) spend() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.answers < answersPerRetry {
		return false
	}
	b.answers -= answersPerRetry
	return true
}

// backoff doubles with each failure, and varies so that callers do not return together.
func backoff(first time.Duration, failures int) time.Duration {
	return jittered(min(first<<min(failures-1, 10), longestPause))
}

// jittered picks a time between half of most and most.
func jittered(most time.Duration) time.Duration {
	return most/2 + rand.N(most/2)
}

// sleep returns false if ctx ended first.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}
