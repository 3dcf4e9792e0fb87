#include "sim_flight.h"

#define GRAVITY_M_S2 9.81
/* To reach its speed, and its height; and as long to lose them. */
#define SPEEDING_S 8.0
#define CLIMBING_S 18.0
#define SETTLED_S 20.0
/* Of the finite differences. The IMU reads the motion that results, so their error is not its. */
#define STEP_S 0.01

sim_flight_t sim_plane(void)
{
    return (sim_flight_t){.has_wings = true,
                          .takeoff_s = 10,
                          .speed_m_s = 18,
                          .height_m = 40,
                          .lap_s = 70,
                          .wind_enu = {-4, 3, 0},
                          .gust_m_s = 0.5};
}

sim_flight_t sim_copter(void)
{
    return (sim_flight_t){.takeoff_s = 10,
                          .speed_m_s = 6,
                          .height_m = 8,
                          .lap_s = 30,
                          .drag_per_s = 0.3,
                          .wind_enu = {-4, 3, 0},
                          .gust_m_s = 0.5};
}

/* The slope of sim_ease(). */
static double hump(double x)
{
    return x > 0 && x < 1 ? 30 * x * x * (1 - x) * (1 - x) : 0;
}

static double since_landing_s(const sim_flight_t *flight, double time_s)
{
    return flight->landing_s > 0 ? time_s - flight->landing_s : 0;
}

/* From 0 while the ground holds it to 1 while the air does. */
static double aloft(const sim_flight_t *flight, double time_s)
{
    return sim_ease((time_s - flight->takeoff_s) / SPEEDING_S) -
           sim_ease((since_landing_s(flight, time_s) - (SETTLED_S - SPEEDING_S)) / SPEEDING_S);
}

static double climb_m_s(const sim_flight_t *flight, double time_s)
{
    const double up = hump((time_s - flight->takeoff_s) / CLIMBING_S);
    const double down =
        hump((since_landing_s(flight, time_s) - (SETTLED_S - CLIMBING_S)) / CLIMBING_S);
    return flight->height_m / CLIMBING_S * (up - down);
}

static sim_vec_t wind_enu(const sim_flight_t *flight, double time_s)
{
    const sim_vec_t gust = {sin(0.71 * time_s) + sin(0.23 * time_s),
                            sin(0.53 * time_s) - sin(0.31 * time_s), 0};
    const sim_vec_t front =
        sim_scale(flight->front_enu, sim_ease((time_s - flight->front_s) / SETTLED_S));
    return sim_add(sim_add(flight->wind_enu, front), sim_scale(gust, flight->gust_m_s / 2));
}

/* What follows from the time alone. */
typedef struct {
    sim_vec_t velocity_enu;
    sim_vec_t air_enu; /* The velocity through the air, as far as the air holds the body. */
    sim_vec_t nose_enu;
} course_t;

static course_t course_at(const sim_flight_t *flight, double time_s)
{
    const double share = aloft(flight, time_s);
    const double phase = 2 * SIM_PI * (time_s - flight->takeoff_s) / flight->lap_s;
    const sim_vec_t drift = sim_scale(wind_enu(flight, time_s), share);
    const double climb = climb_m_s(flight, time_s);
    if (!flight->has_wings) {
        const double speed_m_s = share * flight->speed_m_s;
        const sim_vec_t v = {speed_m_s * sin(phase), speed_m_s / 2 * sin(2 * phase), climb};
        const double yaw_rad = 1.5 * share * sin(0.4 * phase);
        return (course_t){v, sim_sub(v, drift), {cos(yaw_rad), sin(yaw_rad), 0}};
    }
    const double late_s = since_landing_s(flight, time_s); /* It lands on a straight course. */
    const double turn = phase - 2 * SIM_PI * sim_ease(late_s / SPEEDING_S) * late_s / flight->lap_s;
    const double yaw_rad = sim_ease(turn) * (turn - 0.6 * sin(2 * turn));
    const double varied_m_s = flight->speed_m_s * (1 + 0.1 * sin(3 * phase));
    const sim_vec_t nose = {varied_m_s * cos(yaw_rad), varied_m_s * sin(yaw_rad), climb};
    const sim_vec_t air = {share * nose.x, share * nose.y, climb};
    return (course_t){sim_add(air, drift), air, nose};
}

static sim_vec_t direction(sim_vec_t v)
{
    return sim_scale(v, 1 / sim_norm(v));
}

typedef struct {
    sim_vec_t x, y, z;
} axes_t;

/* A wing lifts at right angles to the nose. Rotors push along z, and drag against the air. */
static axes_t axes_of(const sim_flight_t *flight, const course_t *course, sim_vec_t accel_enu)
{
    const sim_vec_t force = sim_add(accel_enu, sim_vec(0, 0, GRAVITY_M_S2));
    const sim_vec_t thrust = sim_add(force, sim_scale(course->air_enu, flight->drag_per_s));
    const sim_vec_t y = direction(sim_cross(thrust, course->nose_enu));
    const sim_vec_t x = direction(flight->has_wings ? course->nose_enu : sim_cross(y, thrust));
    return (axes_t){x, y, sim_cross(x, y)};
}

static sim_vec_t slope(sim_vec_t before, sim_vec_t after)
{
    return sim_scale(sim_sub(after, before), 1 / (2 * STEP_S));
}

static sim_command_t command_at(const void *context, double time_s)
{
    const sim_flight_t *flight = context;
    course_t at[5];
    for (int k = 0; k < 5; k++) {
        at[k] = course_at(flight, time_s + (k - 2) * STEP_S);
    }
    const axes_t a = axes_of(flight, &at[1], slope(at[0].velocity_enu, at[2].velocity_enu));
    const axes_t b = axes_of(flight, &at[3], slope(at[2].velocity_enu, at[4].velocity_enu));
    const sim_vec_t turned = {sim_dot(a.z, b.y) - sim_dot(a.y, b.z),
                              sim_dot(a.x, b.z) - sim_dot(a.z, b.x),
                              sim_dot(a.y, b.x) - sim_dot(a.x, b.y)};
    return (sim_command_t){.accel_enu = slope(at[1].velocity_enu, at[3].velocity_enu),
                           .rate_body = sim_scale(turned, 1 / (4 * STEP_S)),
                           .wind_enu = wind_enu(flight, time_s)};
}

void sim_fly(sim_motion_t *motion, const sim_flight_t *flight)
{
    motion->command = command_at;
    motion->context = flight;
    motion->step_s = 0.02;
}
