package doublewide

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "doublewide/clients/go/doublewidev1"
)

const refusalTrailer = "doublewide-error-bin"

// ErrNoAnswer means that the auction may be sound, but no result came: show the page without ads.
// Test for it with [errors.Is], which also finds [context.DeadlineExceeded] and [context.Canceled].
// [status.Code] gives gRPC's reason.
var ErrNoAnswer = errors.New("doublewide: no answer")

// A RefusalError says why an auction was refused. Sending it again will not help.
type RefusalError struct {
	Code pb.ErrorCode
	// Field is the path of the field at fault, such as "ads[3].bid_micros". It may be empty.
	Field   string
	Message string
}

func (e *RefusalError) Error() string {
	if e.Field == "" {
		return "doublewide: refused: " + e.Message
	}
	return "doublewide: refused: " + e.Field + ": " + e.Message
}

// Result gives the refusal in the form that it has on a stream.
func (e *RefusalError) Result(auctionID string) *pb.AuctionResult {
	return &pb.AuctionResult{
		AuctionId: auctionID,
		Error:     &pb.Error{Code: e.Code, Field: e.Field, Message: e.Message},
	}
}

func refusalOf(message *pb.Error) *RefusalError {
	return &RefusalError{Code: message.GetCode(), Field: message.GetField(), Message: message.GetMessage()}
}

// errorOf returns a streamed result's refusal, or nil.
func errorOf(result *pb.AuctionResult) error {
	if result.GetError() == nil {
		return nil
	}
	return refusalOf(result.GetError())
}

func isRefusal(err error) bool {
	_, ok := errors.AsType[*RefusalError](err)
	return ok
}

// refusalIn returns the refusal that ended a call, or nil if the request was not at fault.
func refusalIn(err error, trailer metadata.MD) *RefusalError {
	message := &pb.Error{}
	if sent := trailer.Get(refusalTrailer); len(sent) > 0 && proto.Unmarshal([]byte(sent[0]), message) == nil {
		return refusalOf(message)
	}
	// gRPC itself turns away a message that is far too large, before any handler sees it.
	if s := status.Convert(err); s.Code() == codes.ResourceExhausted && strings.Contains(s.Message(), "larger than max") {
		return &RefusalError{Code: pb.ErrorCode_ERROR_CODE_LIMIT_EXCEEDED, Message: s.Message()}
	}
	return nil
}

// unserializable returns a refusal if err came of a request that holds text other than UTF-8.
func unserializable(request proto.Message, err error) *RefusalError {
	if status.Code(err) != codes.Internal {
		return nil
	}
	_, refusal := serialize(request)
	return refusal
}

func serialize(message proto.Message) ([]byte, *RefusalError) {
	data, err := proto.Marshal(message)
	if err != nil {
		return nil, &RefusalError{Code: pb.ErrorCode_ERROR_CODE_INVALID_ARGUMENT, Message: err.Error()}
	}
	return data, nil
}

// noAnswerError wraps a gRPC status error.
type noAnswerError struct{ cause error }

func noAnswer(cause error) error { return noAnswerError{cause} }

func (e noAnswerError) Error() string { return ErrNoAnswer.Error() + ": " + e.cause.Error() }

func (e noAnswerError) Unwrap() error { return e.cause }

func (e noAnswerError) Is(target error) bool {
	switch target {
	case context.DeadlineExceeded:
		return status.Code(e.cause) == codes.DeadlineExceeded
	case context.Canceled:
		return status.Code(e.cause) == codes.Canceled
	}
	return target == ErrNoAnswer
}
