import io.doublewide.client.DoublewideClient;
import io.doublewide.client.Pages;
import io.doublewide.v1.Auction;
import io.opentelemetry.instrumentation.grpc.v1_6.GrpcTelemetry;
import io.opentelemetry.sdk.OpenTelemetrySdk;
import io.opentelemetry.sdk.testing.exporter.InMemorySpanExporter;
import io.opentelemetry.sdk.trace.SdkTracerProvider;
import io.opentelemetry.sdk.trace.export.SimpleSpanProcessor;
import java.time.Duration;

/** Runs an auction within a span, and prints the names of that span's children. */
public class Traced {
  public static void main(String[] args) {
    var spans = InMemorySpanExporter.create();
    var provider = SdkTracerProvider.builder().addSpanProcessor(SimpleSpanProcessor.create(spans));
    var openTelemetry = OpenTelemetrySdk.builder().setTracerProvider(provider.build()).build();
    var tracing = GrpcTelemetry.create(openTelemetry).createClientInterceptor();

    var view = openTelemetry.getTracer("shop").spanBuilder("page view").startSpan();
    try (var client = DoublewideClient.builder(args[0]).intercept(tracing).connect();
        var scope = view.makeCurrent()) {
      var auction = Auction.newBuilder().setPage(Pages.fromPicture(".", 1)).build();
      client.run(auction, Duration.ofMinutes(1));
    }
    spans.getFinishedSpanItems().stream()
        .filter(span -> span.getParentSpanId().equals(view.getSpanContext().getSpanId()))
        .forEach(span -> System.out.println(span.getName()));
  }
}
