// What the dashboard uses of schema/openapi.yaml, and the contract between the router and a page.

type Maybe<T> = T | null;
type Role = "viewer" | "operator" | "admin" | "ingest";
type Tone = "good" | "info" | "warning" | "critical" | "muted";
type Child = Node | string | number | false | null | undefined | Child[];
type Query = Record<string, string | number | boolean | null | undefined>;

declare const Chart: typeof import("chart.js").Chart;

interface Place {
  id: string;
  query: URLSearchParams;
}
interface Page {
  title: string;
  element: Child;
  refresh(): Promise<unknown>;
  dispose?(): void;
}
interface List<T> {
  items: T[];
  next: Maybe<string>;
}

interface Token {
  name: string;
  role: Role;
  created_at: string;
}
interface Settings {
  [name: string]: Maybe<string | number | boolean>;
}
interface Fleet {
  vehicles: number;
  online: number;
  simulated: number;
  charging: number;
  low_charge: number;
  mean_soc_pct: Maybe<number>;
  mean_known_soh_pct: Maybe<number>;
  mean_known_soh_sigma_pct: Maybe<number>;
  soh_known: number;
  soh_learning: number;
  soh_unverified: number;
  max_temp_c: Maybe<number>;
  critical_alerts: number;
  warning_alerts: number;
  unacknowledged_alerts: number;
  swaps: number;
  swaps_now: number;
}
type MapRow = [id: string, lat: number, lon: number, soc_pct: Maybe<number>, severity: Maybe<Tone>, online: boolean];

interface BatteryType {
  id: string;
  chemistry: string;
  capacity_ah: number;
  min_v: number;
  max_v: number;
  series: number;
  parallel: number;
}
type HealthStatus = "known" | "learning" | "unverified";
interface Health {
  soh_pct: Maybe<number>;
  soh_sigma_pct: Maybe<number>;
  soh_status: Maybe<HealthStatus>;
}
interface Sample extends Health {
  time: string;
  current_a: Maybe<number>;
  voltage_v: Maybe<number>;
  speed_kmh: Maybe<number>;
  soc_pct: Maybe<number>;
  range_km: Maybe<number>;
  bank_v: Maybe<number>[];
  bank_temp_c: Maybe<number>[];
}
interface UnknownDevice {
  device_id: string;
  last_seen: string;
  samples: number;
}
interface IgnoredMember {
  field: string;
  detail: string;
  unknown: boolean;
  last_seen: string;
}
interface Vehicle extends Omit<Sample, "time"> {
  link: "agent" | "box";
  device_id: Maybe<string>;
  reported_soc_pct: Maybe<number>;
  estimated_until: Maybe<string>;
  id: string;
  battery_type: string;
  online: boolean;
  revoked: boolean;
  simulated: Maybe<boolean>;
  time: Maybe<string>;
  last_seen: Maybe<string>;
  situation: string;
  pack_id: string;
  model_id: Maybe<string>;
  wanted_model_id: Maybe<string>;
  update_state: Maybe<string>;
  update_problem: Maybe<string>;
  soc_sigma_pct: Maybe<number>;
  usable_wh: Maybe<number>;
  capacity_ah: Maybe<number>;
  odometer_km: Maybe<number>;
  lat: Maybe<number>;
  lon: Maybe<number>;
  missing_reports: number;
  balancing_banks: number[];
  charge_allowed: Maybe<boolean>;
  discharge_allowed: Maybe<boolean>;
  speed_limit_kmh: Maybe<number>;
  speed_limited_by: Maybe<string>;
  destination_left_km: Maybe<number>;
}
interface Orders {
  speed_cap_kmh: Maybe<number>;
  destination_km: Maybe<number>;
  confirmed: boolean;
}
interface VehicleEvent {
  time: string;
  kind: string;
  severity: Tone;
  cleared: boolean;
  bank: Maybe<number>;
  value: Maybe<number>;
  unit: Maybe<string>;
  detail: Maybe<string>;
}
interface Alert {
  id: number;
  vehicle_id: Maybe<string>;
  severity: Tone;
  summary: string;
  detail: Maybe<string>;
  open: boolean;
  opened_at: string;
  closed_at: Maybe<string>;
  late: boolean;
  acknowledged_by: Maybe<string>;
  note: Maybe<string>;
}
interface Swap {
  vehicle_id: string;
  urgency: "unsafe" | "now" | "soon";
  soc_pct: Maybe<number>;
  range_km: Maybe<number>;
  battery_type: string;
  lat: Maybe<number>;
  lon: Maybe<number>;
  distance_km: Maybe<number>;
  rental_state: string;
  online: boolean;
  last_seen: Maybe<string>;
}
interface Pack extends Sample {
  id: string;
  battery_type: string;
  vehicle_id: Maybe<string>;
  capacity_ah: Maybe<number>;
  resistance_ohm: Maybe<number>;
}
interface PackUse extends Health {
  resistance_ohm: Maybe<number>;
  discharged_ah: number;
  charged_ah: number;
  discharged_wh: number;
  charged_wh: number;
  distance_km: number;
  deep_discharges: number;
  hot_s: number;
  cold_s: number;
  charged_hot_s: number;
  charged_cold_s: number;
  weakest_bank: Maybe<number>;
  weakest_bank_gap_v: Maybe<number>;
}
interface PackDay extends PackUse {
  day: string;
  bank_offset_v: number[];
}
interface PackMounting {
  vehicle_id: string;
  from: string;
  to: string;
  distance_km: number;
}
type Retirement = "due" | "near" | "dated" | "undated" | "learning" | "unverified";
interface PackRecord extends PackUse {
  id: string;
  battery_type: string;
  first_seen: string;
  rated_ah: number;
  capacity_ah: Maybe<number>;
  full_cycles: number;
  self_discharge_pct_per_month: Maybe<number>;
  suspect_offset_v: number;
  retirement: Maybe<Retirement>;
  retirement_soh_pct: number;
  soh_pct_per_month: Maybe<number>;
  retires_at: Maybe<string>;
  retires_earliest: Maybe<string>;
  retires_latest: Maybe<string>;
}
interface Import {
  id: number;
  name: string;
  state: string;
  detail: string;
  progress_pct: number;
  rows: number;
  stored: number;
  duplicates: number;
  skipped: number;
  created_at: string;
}
interface ImportPack {
  id: string;
  reasons: { kind: string; amount: number; unit: string }[];
}
interface ImportSkip {
  reason: string;
  rows: number;
  example: string;
}
interface ImportSummary {
  vehicles: number;
  from: Maybe<string>;
  to: Maybe<string>;
  samples_waiting: number;
  skips: ImportSkip[];
  notes: string[];
  packs: ImportPack[];
}
interface Model {
  id: string;
  origin: string;
  chemistry: string;
  created_at: Maybe<string>;
  battery_type: Maybe<string>;
  current_for: string[];
  cell_make: Maybe<string>;
  other_make_soc_error_pct: Maybe<number>;
  other_make_soh_error_pct: Maybe<number>;
  gate: Maybe<"passed" | "failed">;
  error_pct: Maybe<number>;
  incumbent_error_pct: Maybe<number>;
}
interface Training {
  id: number;
  battery_type: string;
  state: string;
  model_id: Maybe<string>;
  detail: Maybe<string>;
  created_at: string;
}
interface Rollout {
  id: number;
  battery_type: string;
  model_id: string;
  from_model_id: string;
  state: string;
  stage: number;
  stages: number[];
  reason: Maybe<string>;
  vehicles: number;
  wanted: number;
  running: number;
  error_mv: Maybe<number>;
  old_error_mv: Maybe<number>;
  created_at: string;
}
interface RolloutVehicle {
  id: string;
  stage: number;
  state: string;
  problem: Maybe<string>;
  wanted_model_id: Maybe<string>;
  model_id: Maybe<string>;
  model_error_mv: Maybe<number>;
  error_before_mv: Maybe<number>;
}
interface Webhook {
  id: string;
  origin: string;
  least_severity: string;
  waiting: number;
  delivered_at: Maybe<string>;
  error: Maybe<string>;
}
interface KeyMapRow {
  key: string;
  field: Maybe<string>;
  scale: number;
  offset: number;
  no_value: Maybe<number>;
}
interface Input {
  id: string;
  format: string;
  map: KeyMapRow[];
  messages_key: Maybe<string>;
  received_at: Maybe<string>;
  stored_at: Maybe<string>;
  problem: Maybe<string>;
  problem_at: Maybe<string>;
}
interface InputNote {
  field: Maybe<string>;
  detail: string;
}
interface MessagePreview {
  index: number;
  outcome: "stored" | "duplicate" | "empty" | "refused";
  device_id: Maybe<string>;
  vehicle_id: Maybe<string>;
  refusal: Maybe<InputNote>;
  sample: Maybe<Record<string, string | number | Maybe<number>[]>>;
  ignored: InputNote[];
  passed_over: InputNote[];
  unread: string[];
}
interface AuditEntry {
  time: string;
  actor: string;
  action: string;
  subject: Maybe<string>;
  detail: Maybe<string>;
}
