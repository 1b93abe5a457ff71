package io.doublewide.client;

import io.doublewide.v1.AuctionResult;
import io.doublewide.v1.Error;
import io.doublewide.v1.ErrorCode;

/** The server refused an auction. Sending it again will not help. */
public final class AuctionRefusedException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final Error error;

  /** Wraps a refusal, such as the {@code error} of a streamed result. */
  public AuctionRefusedException(Error error) {
    super((error.getField().isEmpty() ? "" : error.getField() + ": ") + error.getMessage());
    this.error = error;
  }

  /** The kind of refusal. */
  public ErrorCode getCode() {
    return error.getCode();
  }

  /** The path of the field at fault, such as {@code ads[3].bid_micros}. Empty if no field is. */
  public String getField() {
    return error.getField();
  }

  /** The refusal in the form that it has on a stream. */
  public AuctionResult toResult(String auctionId) {
    return AuctionResult.newBuilder().setAuctionId(auctionId).setError(error).build();
  }
}
