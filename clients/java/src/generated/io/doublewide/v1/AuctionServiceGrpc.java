package io.doublewide.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class AuctionServiceGrpc {

  private AuctionServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "doublewide.v1.AuctionService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<io.doublewide.v1.RunAuctionRequest,
      io.doublewide.v1.RunAuctionResponse> getRunAuctionMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "RunAuction",
      requestType = io.doublewide.v1.RunAuctionRequest.class,
      responseType = io.doublewide.v1.RunAuctionResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<io.doublewide.v1.RunAuctionRequest,
      io.doublewide.v1.RunAuctionResponse> getRunAuctionMethod() {
    io.grpc.MethodDescriptor<io.doublewide.v1.RunAuctionRequest, io.doublewide.v1.RunAuctionResponse> getRunAuctionMethod;
    if ((getRunAuctionMethod = AuctionServiceGrpc.getRunAuctionMethod) == null) {
      synchronized (AuctionServiceGrpc.class) {
        if ((getRunAuctionMethod = AuctionServiceGrpc.getRunAuctionMethod) == null) {
          AuctionServiceGrpc.getRunAuctionMethod = getRunAuctionMethod =
              io.grpc.MethodDescriptor.<io.doublewide.v1.RunAuctionRequest, io.doublewide.v1.RunAuctionResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "RunAuction"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  io.doublewide.v1.RunAuctionRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  io.doublewide.v1.RunAuctionResponse.getDefaultInstance()))
              .setSchemaDescriptor(new AuctionServiceMethodDescriptorSupplier("RunAuction"))
              .build();
        }
      }
    }
    return getRunAuctionMethod;
  }

  private static volatile io.grpc.MethodDescriptor<io.doublewide.v1.RunAuctionsRequest,
      io.doublewide.v1.RunAuctionsResponse> getRunAuctionsMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "RunAuctions",
      requestType = io.doublewide.v1.RunAuctionsRequest.class,
      responseType = io.doublewide.v1.RunAuctionsResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<io.doublewide.v1.RunAuctionsRequest,
      io.doublewide.v1.RunAuctionsResponse> getRunAuctionsMethod() {
    io.grpc.MethodDescriptor<io.doublewide.v1.RunAuctionsRequest, io.doublewide.v1.RunAuctionsResponse> getRunAuctionsMethod;
    if ((getRunAuctionsMethod = AuctionServiceGrpc.getRunAuctionsMethod) == null) {
      synchronized (AuctionServiceGrpc.class) {
        if ((getRunAuctionsMethod = AuctionServiceGrpc.getRunAuctionsMethod) == null) {
          AuctionServiceGrpc.getRunAuctionsMethod = getRunAuctionsMethod =
              io.grpc.MethodDescriptor.<io.doublewide.v1.RunAuctionsRequest, io.doublewide.v1.RunAuctionsResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "RunAuctions"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  io.doublewide.v1.RunAuctionsRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  io.doublewide.v1.RunAuctionsResponse.getDefaultInstance()))
              .setSchemaDescriptor(new AuctionServiceMethodDescriptorSupplier("RunAuctions"))
              .build();
        }
      }
    }
    return getRunAuctionsMethod;
  }

  private static volatile io.grpc.MethodDescriptor<io.doublewide.v1.StreamAuctionsRequest,
      io.doublewide.v1.StreamAuctionsResponse> getStreamAuctionsMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "StreamAuctions",
      requestType = io.doublewide.v1.StreamAuctionsRequest.class,
      responseType = io.doublewide.v1.StreamAuctionsResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
  public static io.grpc.MethodDescriptor<io.doublewide.v1.StreamAuctionsRequest,
      io.doublewide.v1.StreamAuctionsResponse> getStreamAuctionsMethod() {
    io.grpc.MethodDescriptor<io.doublewide.v1.StreamAuctionsRequest, io.doublewide.v1.StreamAuctionsResponse> getStreamAuctionsMethod;
    if ((getStreamAuctionsMethod = AuctionServiceGrpc.getStreamAuctionsMethod) == null) {
      synchronized (AuctionServiceGrpc.class) {
        if ((getStreamAuctionsMethod = AuctionServiceGrpc.getStreamAuctionsMethod) == null) {
          AuctionServiceGrpc.getStreamAuctionsMethod = getStreamAuctionsMethod =
              io.grpc.MethodDescriptor.<io.doublewide.v1.StreamAuctionsRequest, io.doublewide.v1.StreamAuctionsResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "StreamAuctions"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  io.doublewide.v1.StreamAuctionsRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  io.doublewide.v1.StreamAuctionsResponse.getDefaultInstance()))
              .setSchemaDescriptor(new AuctionServiceMethodDescriptorSupplier("StreamAuctions"))
              .build();
        }
      }
    }
    return getStreamAuctionsMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static AuctionServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<AuctionServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<AuctionServiceStub>() {
        @java.lang.Override
        public AuctionServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new AuctionServiceStub(channel, callOptions);
        }
      };
    return AuctionServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static AuctionServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<AuctionServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<AuctionServiceBlockingV2Stub>() {
        @java.lang.Override
        public AuctionServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new AuctionServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return AuctionServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static AuctionServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<AuctionServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<AuctionServiceBlockingStub>() {
        @java.lang.Override
        public AuctionServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new AuctionServiceBlockingStub(channel, callOptions);
        }
      };
    return AuctionServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static AuctionServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<AuctionServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<AuctionServiceFutureStub>() {
        @java.lang.Override
        public AuctionServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new AuctionServiceFutureStub(channel, callOptions);
        }
      };
    return AuctionServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * Runs one auction. A refused auction is the call's status.
     * </pre>
     */
    default void runAuction(io.doublewide.v1.RunAuctionRequest request,
        io.grpc.stub.StreamObserver<io.doublewide.v1.RunAuctionResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getRunAuctionMethod(), responseObserver);
    }

    /**
     * <pre>
     * Runs a batch. A refused auction is an error in its own result.
     * </pre>
     */
    default void runAuctions(io.doublewide.v1.RunAuctionsRequest request,
        io.grpc.stub.StreamObserver<io.doublewide.v1.RunAuctionsResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getRunAuctionsMethod(), responseObserver);
    }

    /**
     * <pre>
     * Answers each batch with one batch, in order, without waiting for the next.
     * A refused auction is an error in its own result, and the stream goes on.
     * </pre>
     */
    default io.grpc.stub.StreamObserver<io.doublewide.v1.StreamAuctionsRequest> streamAuctions(
        io.grpc.stub.StreamObserver<io.doublewide.v1.StreamAuctionsResponse> responseObserver) {
      return io.grpc.stub.ServerCalls.asyncUnimplementedStreamingCall(getStreamAuctionsMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service AuctionService.
   * <pre>
   * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
   * </pre>
   */
  public static abstract class AuctionServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return AuctionServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service AuctionService.
   * <pre>
   * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
   * </pre>
   */
  public static final class AuctionServiceStub
      extends io.grpc.stub.AbstractAsyncStub<AuctionServiceStub> {
    private AuctionServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected AuctionServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new AuctionServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * Runs one auction. A refused auction is the call's status.
     * </pre>
     */
    public void runAuction(io.doublewide.v1.RunAuctionRequest request,
        io.grpc.stub.StreamObserver<io.doublewide.v1.RunAuctionResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getRunAuctionMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Runs a batch. A refused auction is an error in its own result.
     * </pre>
     */
    public void runAuctions(io.doublewide.v1.RunAuctionsRequest request,
        io.grpc.stub.StreamObserver<io.doublewide.v1.RunAuctionsResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getRunAuctionsMethod(), getCallOptions()), request, responseObserver);
    }

    /**
     * <pre>
     * Answers each batch with one batch, in order, without waiting for the next.
     * A refused auction is an error in its own result, and the stream goes on.
     * </pre>
     */
    public io.grpc.stub.StreamObserver<io.doublewide.v1.StreamAuctionsRequest> streamAuctions(
        io.grpc.stub.StreamObserver<io.doublewide.v1.StreamAuctionsResponse> responseObserver) {
      return io.grpc.stub.ClientCalls.asyncBidiStreamingCall(
          getChannel().newCall(getStreamAuctionsMethod(), getCallOptions()), responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service AuctionService.
   * <pre>
   * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
   * </pre>
   */
  public static final class AuctionServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<AuctionServiceBlockingV2Stub> {
    private AuctionServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected AuctionServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new AuctionServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * Runs one auction. A refused auction is the call's status.
     * </pre>
     */
    public io.doublewide.v1.RunAuctionResponse runAuction(io.doublewide.v1.RunAuctionRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getRunAuctionMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Runs a batch. A refused auction is an error in its own result.
     * </pre>
     */
    public io.doublewide.v1.RunAuctionsResponse runAuctions(io.doublewide.v1.RunAuctionsRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getRunAuctionsMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Answers each batch with one batch, in order, without waiting for the next.
     * A refused auction is an error in its own result, and the stream goes on.
     * </pre>
     */
    @io.grpc.ExperimentalApi("https://github.com/grpc/grpc-java/issues/10918")
    public io.grpc.stub.BlockingClientCall<io.doublewide.v1.StreamAuctionsRequest, io.doublewide.v1.StreamAuctionsResponse>
        streamAuctions() {
      return io.grpc.stub.ClientCalls.blockingBidiStreamingCall(
          getChannel(), getStreamAuctionsMethod(), getCallOptions());
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service AuctionService.
   * <pre>
   * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
   * </pre>
   */
  public static final class AuctionServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<AuctionServiceBlockingStub> {
    private AuctionServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected AuctionServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new AuctionServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * Runs one auction. A refused auction is the call's status.
     * </pre>
     */
    public io.doublewide.v1.RunAuctionResponse runAuction(io.doublewide.v1.RunAuctionRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getRunAuctionMethod(), getCallOptions(), request);
    }

    /**
     * <pre>
     * Runs a batch. A refused auction is an error in its own result.
     * </pre>
     */
    public io.doublewide.v1.RunAuctionsResponse runAuctions(io.doublewide.v1.RunAuctionsRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getRunAuctionsMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service AuctionService.
   * <pre>
   * Lays out and prices ads on a product grid. Calls are stateless and safe to retry.
   * </pre>
   */
  public static final class AuctionServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<AuctionServiceFutureStub> {
    private AuctionServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected AuctionServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new AuctionServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * Runs one auction. A refused auction is the call's status.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<io.doublewide.v1.RunAuctionResponse> runAuction(
        io.doublewide.v1.RunAuctionRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getRunAuctionMethod(), getCallOptions()), request);
    }

    /**
     * <pre>
     * Runs a batch. A refused auction is an error in its own result.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<io.doublewide.v1.RunAuctionsResponse> runAuctions(
        io.doublewide.v1.RunAuctionsRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getRunAuctionsMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_RUN_AUCTION = 0;
  private static final int METHODID_RUN_AUCTIONS = 1;
  private static final int METHODID_STREAM_AUCTIONS = 2;

  private static final class MethodHandlers<Req, Resp> implements
      io.grpc.stub.ServerCalls.UnaryMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ServerStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ClientStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.BidiStreamingMethod<Req, Resp> {
    private final AsyncService serviceImpl;
    private final int methodId;

    MethodHandlers(AsyncService serviceImpl, int methodId) {
      this.serviceImpl = serviceImpl;
      this.methodId = methodId;
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public void invoke(Req request, io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        case METHODID_RUN_AUCTION:
          serviceImpl.runAuction((io.doublewide.v1.RunAuctionRequest) request,
              (io.grpc.stub.StreamObserver<io.doublewide.v1.RunAuctionResponse>) responseObserver);
          break;
        case METHODID_RUN_AUCTIONS:
          serviceImpl.runAuctions((io.doublewide.v1.RunAuctionsRequest) request,
              (io.grpc.stub.StreamObserver<io.doublewide.v1.RunAuctionsResponse>) responseObserver);
          break;
        default:
          throw new AssertionError();
      }
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public io.grpc.stub.StreamObserver<Req> invoke(
        io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        case METHODID_STREAM_AUCTIONS:
          return (io.grpc.stub.StreamObserver<Req>) serviceImpl.streamAuctions(
              (io.grpc.stub.StreamObserver<io.doublewide.v1.StreamAuctionsResponse>) responseObserver);
        default:
          throw new AssertionError();
      }
    }
  }

  public static final io.grpc.ServerServiceDefinition bindService(AsyncService service) {
    return io.grpc.ServerServiceDefinition.builder(getServiceDescriptor())
        .addMethod(
          getRunAuctionMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              io.doublewide.v1.RunAuctionRequest,
              io.doublewide.v1.RunAuctionResponse>(
                service, METHODID_RUN_AUCTION)))
        .addMethod(
          getRunAuctionsMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              io.doublewide.v1.RunAuctionsRequest,
              io.doublewide.v1.RunAuctionsResponse>(
                service, METHODID_RUN_AUCTIONS)))
        .addMethod(
          getStreamAuctionsMethod(),
          io.grpc.stub.ServerCalls.asyncBidiStreamingCall(
            new MethodHandlers<
              io.doublewide.v1.StreamAuctionsRequest,
              io.doublewide.v1.StreamAuctionsResponse>(
                service, METHODID_STREAM_AUCTIONS)))
        .build();
  }

  private static abstract class AuctionServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    AuctionServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return io.doublewide.v1.AuctionOuterClass.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("AuctionService");
    }
  }

  private static final class AuctionServiceFileDescriptorSupplier
      extends AuctionServiceBaseDescriptorSupplier {
    AuctionServiceFileDescriptorSupplier() {}
  }

  private static final class AuctionServiceMethodDescriptorSupplier
      extends AuctionServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    AuctionServiceMethodDescriptorSupplier(java.lang.String methodName) {
      this.methodName = methodName;
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.MethodDescriptor getMethodDescriptor() {
      return getServiceDescriptor().findMethodByName(methodName);
    }
  }

  private static volatile io.grpc.ServiceDescriptor serviceDescriptor;

  public static io.grpc.ServiceDescriptor getServiceDescriptor() {
    io.grpc.ServiceDescriptor result = serviceDescriptor;
    if (result == null) {
      synchronized (AuctionServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new AuctionServiceFileDescriptorSupplier())
              .addMethod(getRunAuctionMethod())
              .addMethod(getRunAuctionsMethod())
              .addMethod(getStreamAuctionsMethod())
              .build();
        }
      }
    }
    return result;
  }
}
