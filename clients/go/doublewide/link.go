package doublewide

import (
	"context"
	"strconv"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	health "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "doublewide/clients/go/doublewidev1"
)

const (
	workersTrailer = "doublewide-workers"
	longestLife    = 30 * time.Second
)

// A link is one gRPC channel of the pool: a connection to each of the target's addresses.
type link struct {
	conn    *grpc.ClientConn
	service pb.AuctionServiceClient
	users   atomic.Int64
	// What calls have met since the last inspection.
	answered, timedOut atomic.Bool
	// Only the pool's keeper uses this.
	expires time.Time
}

func newLink(conn *grpc.ClientConn) *link {
	return &link{
		conn:    conn,
		service: pb.NewAuctionServiceClient(conn),
		expires: time.Now().Add(jittered(longestLife)),
	}
}

func (l *link) giveBack() { l.users.Add(-1) }

func (l *link) ready() bool { return l.conn.GetState() == connectivity.Ready }

// note records how a call ended.
func (l *link) note(err error) {
	if status.Code(err) == codes.DeadlineExceeded {
		l.timedOut.Store(true)
	} else {
		l.answered.Store(true)
	}
}

func (l *link) expire() { l.expires = time.Time{} }

func (l *link) hasExpired() bool { return !time.Now().Before(l.expires) }

// wasSilent tells whether calls have only timed out since it was last asked.
func (l *link) wasSilent() bool {
	answered, timedOut := l.answered.Swap(false), l.timedOut.Swap(false)
	return timedOut && !answered
}

// checkHealth returns how many workers the server says that it has, or 0.
func (l *link) checkHealth(ctx context.Context) (workers int, err error) {
	var trailer metadata.MD
	_, err = health.NewHealthClient(l.conn).Check(ctx, &health.HealthCheckRequest{}, grpc.Trailer(&trailer))
	if said := trailer.Get(workersTrailer); len(said) > 0 {
		workers, _ = strconv.Atoi(said[0])
	}
	return workers, err
}
