realtime:
  services:
    - class: org.yamcs.StreamTmPacketProvider
    - class: org.yamcs.StreamTcCommandReleaser
    - class: org.yamcs.tctm.StreamParameterProvider
    - class: org.yamcs.algorithms.AlgorithmManager
  config:
    subscribeAll: true
    alarm:
      parameterCheck: true
      parameterServer: enabled

# Replays run no algorithms, which would raise every event again.
Archive:
  services:
    - class: org.yamcs.tctm.ReplayService

ParameterArchive:
  services:
    - class: org.yamcs.tctm.ReplayService

ArchiveRetrieval:
  services:
    - class: org.yamcs.tctm.ReplayService
