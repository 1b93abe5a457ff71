package io.doublewide.example;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.JsonFormat;
import io.doublewide.client.AuctionRefusedException;
import io.doublewide.client.DoublewideClient;
import io.doublewide.v1.Auction;
import io.doublewide.v1.AuctionResult;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.stream.Stream;

/** Reads auctions as JSON lines, runs them on a server, and prints each result as a JSON line. */
public final class Example {
  private static final PrintStream OUT = new PrintStream(System.out, true, UTF_8);

  private Example() {}

  public static void main(String[] args) {
    if (args.length != 2 || !args[1].matches("unary|stream")) {
      System.err.println("usage: Example HOST:PORT unary|stream < auctions.jsonl");
      System.exit(2);
    }
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    Stream<Auction> auctions = input.lines().filter(line -> !line.isBlank()).map(Example::parse);

    try (var client = DoublewideClient.connect(args[0])) {
      if (args[1].equals("stream")) {
        client.stream(auctions).forEach(Example::print);
      } else {
        auctions.forEach(auction -> print(runOne(client, auction)));
      }
    }
  }

  private static AuctionResult runOne(DoublewideClient client, Auction auction) {
    try {
      // An ad server passes what is left of its budget.
      return client.run(auction, Duration.ofSeconds(10));
    } catch (AuctionRefusedException e) {
      return e.toResult(auction.getId());
    }
  }

  private static Auction parse(String line) {
    var auction = Auction.newBuilder();
    try {
      JsonFormat.parser().merge(line, auction);
    } catch (InvalidProtocolBufferException e) {
      throw new UncheckedIOException(e);
    }
    return auction.build();
  }

  private static void print(AuctionResult result) {
    var printer = JsonFormat.printer().preservingProtoFieldNames();
    try {
      OUT.println(printer.omittingInsignificantWhitespace().print(result));
    } catch (InvalidProtocolBufferException e) {
      throw new UncheckedIOException(e);
    }
  }
}
