/* The signals inside a monitor, for plots, for other methods, and for fitting. */
#include "dsp/network.h"
#include "monitor/monitor.h"

static const cp_network *const networks[] = {&cp_count_network, &cp_pause_network, &cp_pulse_network};

const char *cp_network_features(int name) { return networks[cp_iclamp(name, 0, CP_PULSE_NETWORK)]->feature_names; }

int cp_network_widths(int name, int *widths) {
    const cp_network *network = networks[cp_iclamp(name, 0, CP_PULSE_NETWORK)];
    memcpy(widths, network->widths, sizeof network->widths);
    return network->layers;
}

int cp_monitor_peaks(const cp_monitor *monitor, cp_peak_report *peaks) {
    const cp_tracker *tracker = &monitor->tracker;
    for (int n = 0; n < tracker->peak_count; n++) {
        const cp_peak *peak = tracker->peaks + n;
        float level = cp_feature_at(tracker, CP_F_level, peak->cell);
        peaks[n] =
            (cp_peak_report){peak->range_m, cp_azimuth_deg(peak->direction), 10 * level, cp_logistic(peak->presence)};
    }
    return tracker->peak_count;
}

void cp_monitor_cells(const cp_monitor *monitor, cp_cells_report *cells) {
    const cp_tracker *tracker = &monitor->tracker;
    const cp_grid *grid = &tracker->map.grid;
    *cells = (cp_cells_report){
        grid->sectors,
        grid->stride,
        grid->ranges,
        cp_cell_range_m(grid, 0),
        grid->cell_m,
        CP_CELL_FEATURE_LIST(CP_FEATURE_NAME),
        CP_CELL_OUTPUT_LIST(CP_FEATURE_NAME),
        tracker->features.rows,
        tracker->network.outputs,
    };
}

int cp_monitor_sector(const cp_monitor *monitor, float side, float up) {
    return cp_sector_of(&monitor->tracker.map.grid, (cp_direction){side, up});
}

static const cp_history *stream_of(const cp_frontend *front, int name) {
    const cp_history *streams[] = {&front->pulse, front->breathing, &front->sounds, &front->accel};
    return streams[cp_iclamp(name, 0, CP_STREAM_ACCEL)];
}

void cp_monitor_stream(const cp_monitor *monitor, int name, float span_s, cp_stream_view *view) {
    const cp_radar *radar = &monitor->front.radar;
    const cp_history *stream = stream_of(&monitor->front, name);
    *view = (cp_stream_view){.antennas = radar->antennas,
                             .width = stream->width,
                             .rate_hz = stream->rate_hz,
                             .range_start_m = radar->range_start_m,
                             .bin_m = radar->bin_m};
    if (!stream->rows) return;
    view->count = cp_history_count(stream, span_s);
    view->rows = cp_history_last(stream, view->count);
    view->start_s = cp_history_start_s(stream, view->count);
}

int cp_monitor_body(const cp_monitor *monitor, int id, int name, int count, float *parts) {
    const cp_track *track = cp_track_of(monitor, id);
    const cp_history *stream = stream_of(&monitor->front, name);
    if (!track || name == CP_STREAM_ACCEL || count < 1 || count > stream->end) return CP_BAD_ARGUMENT;
    cp_aim aim;
    cp_view view = {.rows = parts};
    cp_aim_at(&monitor->tracker, track, CP_BODY_NEARER, CP_BODY_FURTHER, &aim);
    cp_view_take(&monitor->front.radar, stream, &aim, count, &view);
    return aim.count;
}

int cp_monitor_signals(const cp_monitor *monitor, int id, cp_person_signals *signals) {
    const cp_person *person = cp_person_of(monitor, id);
    if (!person) return CP_BAD_ARGUMENT;
    const cp_breathing_rate *breathing = &person->breath.rate;
    const cp_pulse_memory *pulse = &person->heart.memory;
    *signals = (cp_person_signals){
        .breathing = breathing->waveform,
        .breathing_count = breathing->length,
        .breathing_start_s =
            cp_history_start_s(monitor->front.breathing, 1) - (breathing->length - 1) / (double)CP_BREATH_HZ,
        .breathing_hz = CP_BREATH_HZ,
        .heartbeat = pulse->waveform,
        .heartbeat_count = pulse->length,
        .heartbeat_start_s = pulse->start_s,
        .heartbeat_hz = BEAT_HZ,
        .pulse_features = pulse->features,
        .pause_features = person->breath.pause.features,
        .pulse_bpm = pulse->best.rate_bpm,
        .candidates = breathing->candidates,
        .candidate_count = breathing->candidate_count,
    };
    for (int k = 0; k < pulse->best.count; k++)
        if (pulse->best.present[k] > 0.5f) signals->beats_s[signals->beat_count++] = pulse->best.at[k] / BEAT_HZ;
    return CP_OK;
}

static void report_hypothesis(const cp_beats *beats, cp_hypothesis_report *report) {
    report->bpm = beats->rate_bpm, report->count = beats->count;
    for (int k = 0; k < beats->count; k++)
        report->beats[k] = (cp_beat_report){beats->at[k] / BEAT_HZ, beats->present[k], beats->odds[k]};
}

int cp_monitor_choices(const cp_monitor *monitor, int id, cp_choice_report *choices) {
    const cp_person *person = cp_person_of(monitor, id);
    if (!person) return CP_BAD_ARGUMENT;
    choices->breathing_bpm = person->breath.rate.bpm;
    report_hypothesis(&person->heart.memory.best, &choices->best);
    report_hypothesis(&person->heart.memory.rival, &choices->rival);
    return CP_OK;
}

int cp_monitor_clean(const cp_monitor *monitor, int id, int count, float *weights) {
    const cp_person *person = cp_person_of(monitor, id);
    if (!person) return CP_BAD_ARGUMENT;
    cp_gate_weights(&person->gate, count, (float)monitor->front.pulse.rate_hz, 0, weights);
    return CP_OK;
}
