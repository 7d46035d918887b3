-- A renewal counts against expiry only once the vehicle has connected with it.
alter table certificates add on_trial boolean not null default false;
