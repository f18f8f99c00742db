# The packets set Yamcs's clock, so that its plots follow the scenario's time.
timeService:
  class: org.yamcs.time.SimulationTimeService

services:
  - class: org.yamcs.archive.XtceTmRecorder
  - class: org.yamcs.archive.ParameterRecorder
  - class: org.yamcs.archive.AlarmRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.archive.ReplayServer
  - class: org.yamcs.parameterarchive.ParameterArchive
  - class: org.yamcs.ProcessorCreatorService
    args:
      name: realtime
      type: realtime

dataLinks:
  # It dials out, and tries again every 10 s while no run is listening.
  - name: run
    class: org.yamcs.tctm.TcpTcTmDataLink
    host: $host
    port: $port
    tmStream: tm_realtime
    tcStream: tc_realtime
    updateSimulationTime: true
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs:
      maxPacketLength: 65542
    commandPostprocessorClassName: org.yamcs.tctm.GenericCommandPostprocessor
    packetPreprocessorClassName: org.yamcs.tctm.GenericPacketPreprocessor
    packetPreprocessorArgs:
      seqCountOffset: 0  # With the APID, since the packets of one tick share their time.
      timestampOffset: 6
      timeEncoding:
        type: FLOAT64
        epoch: UNIX

mdb:
  - type: xtce
    args:
      file: $dictionary

streamConfig:
  tm:
    - name: tm_realtime
      processor: realtime
      rootContainer: /gyrostat/CCSDSPacket
  tc:
    - name: tc_realtime
      processor: realtime
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [sys_param, proc_param]
  parameterAlarm: [alarms_realtime]
