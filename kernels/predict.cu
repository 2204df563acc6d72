// Particle prediction (Nuss et al., algorithm 1), as far as the sort needs it, and the forecast.
#include "motion.cuh"

namespace dogm {

DOGM_KERNEL(dogm_predict, StepArgs) { predict_key(args, global_index()); }

// Counts the particles that reach each cell. Lanes that reach the same one add once.
DOGM_KERNEL(dogm_forecast_particles, ForecastArgs) {
    const uint32_t i = global_index();
    const Packed particle = i < args.count ? load(args.particles + i) : Packed{OUTSIDE, 0, 0, 0};
    const uint32_t from = cell_index(particle.cell, args.f.columns);
    const uint32_t cell =
        particle.cell != OUTSIDE ? forecast(args.f, particle, {args.vx[from], args.vy[from]}) : OUTSIDE;
    const uint32_t peers = __match_any_sync(ALL_LANES, cell);
    if (cell != OUTSIDE && (peers & earlier_lanes()) == 0) atomicAdd(args.counts + cell, uint32_t(__popc(peers)));
}

// Leaves the counts at 0 for the next forecast.
DOGM_KERNEL(dogm_forecast_cells, ForecastArgs) {
    const uint32_t cell = global_index();
    if (cell >= args.f.columns * args.f.rows) return;
    args.forecast[cell] = min(float(args.counts[cell]) * *args.particle_mass + args.carried[cell], 1.0f);
    args.counts[cell] = 0;
}

}  // namespace dogm
