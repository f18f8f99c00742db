services:
  - class: org.yamcs.http.HttpServer
    args:
      # There is no login, so whoever reaches this port commands the run.
      address: 127.0.0.1
      port: $http_port

instances:
  - gyrostat

dataDir: $data
cacheDir: $cache
secretKey: $secret
