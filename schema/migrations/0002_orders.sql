-- What operators have asked of each vehicle (common/wire/orders.h), and how far the vehicle has heard it.

create table orders (
    vehicle_id           text collate "C" primary key references vehicles,
    revision             bigint not null,
    speed_cap_kmh        real,
    destination_km       real,
    destination_revision bigint not null,
    reset_revision       bigint not null,
    sent_at              timestamptz -- null until this revision has gone to the broker
);

create index on orders (vehicle_id) where sent_at is null;

alter table vehicles add orders_revision bigint not null default 0; -- in its latest report
