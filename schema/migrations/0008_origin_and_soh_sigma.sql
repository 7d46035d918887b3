-- Where each vehicle's latest report came from: enum report_origin of common/wire/report.h. Until now, only a stream of
-- 0 marked a JSON sample.
alter table vehicles add origin smallint;
update vehicles set origin = case when stream = 0 then 1 else 0 end where stream is not null;
