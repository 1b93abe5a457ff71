# Push the image of deploy/Dockerfile to your registry, and name it under `image`.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: doublewide
spec:
  replicas: 3
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app: doublewide }
  template:
    metadata:
      labels: { app: doublewide }
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # Or the Service below would add variables of its own that start with DOUBLEWIDE_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 25
      containers:
        - name: doublewide
          image: doublewide:0.1.0
          env:
            - { name: DOUBLEWIDE_LISTEN, value: "0.0.0.0:50051" }
            - { name: DOUBLEWIDE_METRICS_LISTEN, value: "0.0.0.0:9464" }
            # A connection reaches one worker, so one worker to a pod balances best. With a CPU
            # request but no limit, the default would be every core of the node.
            - { name: DOUBLEWIDE_WORKERS, value: "1" }
            - { name: DOUBLEWIDE_MAX_CONNECTION_AGE, value: "300" }
            - { name: DOUBLEWIDE_DRAIN_DELAY, value: "5" }
            - { name: DOUBLEWIDE_GRACE, value: "20" }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: metrics, containerPort: 9464 }
          # These probes cannot speak TLS. With --tls-cert, use tcpSocket probes.
          startupProbe:
            grpc: { port: 50051 }
            periodSeconds: 1
            failureThreshold: 30
          readinessProbe:
            grpc: { port: 50051, service: doublewide.v1.AuctionService }
            periodSeconds: 2
          livenessProbe:
            grpc: { port: 50051 }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
---
# Headless, so that dns:///doublewide:50051 lists every pod and clients balance call by call.
apiVersion: v1
kind: Service
metadata:
  name: doublewide
spec:
  clusterIP: None
  selector: { app: doublewide }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: doublewide
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: doublewide }
