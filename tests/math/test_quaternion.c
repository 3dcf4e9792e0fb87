#include "drvekf/rotation.h"
#include "support/support.h"

#define TOLERANCE (12 * TEST_EPSILON)

typedef drvekf_real_t real_t;
typedef drvekf_vec3_t vec3_t;
typedef drvekf_quat_t quat_t;

static const vec3_t x_axis = {1, 0, 0};
static const vec3_t y_axis = {0, 1, 0};
static const vec3_t z_axis = {0, 0, 1};
static const vec3_t zero = {0, 0, 0};

static vec3_t random_axis(rng_t *rng)
{
    return drvekf_vec3_normalize(rng_vec3(rng, 1));
}

static quat_t reference_exp(vec3_t v)
{
    const long double angle = hypotl(hypotl(v.x, v.y), v.z);
    const long double factor = angle == 0 ? 0 : sinl(angle / 2) / angle;
    return drvekf_quat((real_t)cosl(angle / 2), (real_t)(factor * v.x), (real_t)(factor * v.y),
                       (real_t)(factor * v.z));
}

static void vector_arithmetic_matches_worked_examples(void **state)
{
    (void)state;
    const vec3_t a = {2, -3, 6};
    const vec3_t b = {1, 4, 5};
    const drvekf_mat3_t m = {{a, b, z_axis}};
    assert_vec3_near(drvekf_vec3_add(a, b), drvekf_vec3(3, 1, 11), 0);
    assert_vec3_near(drvekf_vec3_sub(a, b), drvekf_vec3(1, -7, 1), 0);
    assert_vec3_near(drvekf_vec3_add_scaled(a, b, 2), drvekf_vec3(4, 5, 16), 0);
    assert_vec3_near(drvekf_vec3_cross(a, b), drvekf_vec3(-39, -4, 11), 0);
    assert_vec3_near(drvekf_mat3_apply(m, b), drvekf_vec3(20, 42, 5), 0);
    assert_vec3_near(drvekf_mat3_apply_transposed(m, b), drvekf_vec3(6, 13, 31), 0);
    assert_near(drvekf_vec3_norm(a), 7, 0);
    assert_vec3_near(drvekf_vec3_scale(drvekf_vec3_normalize(a), 7), a, TOLERANCE);
    assert_vec3_near(drvekf_vec3_normalize(zero), zero, 0);
    assert_true(isnan(drvekf_vec3_normalize(drvekf_vec3(NAN, 0, 0)).x));
}

static void the_product_is_hamiltons_and_rotations_are_right_handed(void **state)
{
    (void)state;
    const quat_t product = drvekf_quat_multiply(drvekf_quat(1, 2, 3, 4), drvekf_quat(5, 6, 7, 8));
    assert_near(product.w, -60, 0);
    assert_vec3_near(drvekf_vec3(product.x, product.y, product.z), drvekf_vec3(12, 30, 24), 0);
    const quat_t left_turn = drvekf_quat_exp(drvekf_vec3(0, 0, DRVEKF_PI / 2));
    assert_vec3_near(drvekf_quat_rotate(left_turn, x_axis), y_axis, TOLERANCE);
    assert_vec3_near(drvekf_quat_rotate_inverse(left_turn, y_axis), x_axis, TOLERANCE);
}

static void products_and_matrices_rotate_alike(void **state)
{
    (void)state;
    rng_t rng = {1};
    for (int i = 0; i < 1000; i++) {
        const quat_t a = rng_quat(&rng);
        const quat_t b = rng_quat(&rng);
        const vec3_t v = random_axis(&rng);
        assert_vec3_near(drvekf_quat_rotate(drvekf_quat_multiply(a, b), v),
                         drvekf_mat3_apply(drvekf_quat_to_matrix(a), drvekf_quat_rotate(b, v)),
                         TOLERANCE);
    }
}

static void any_quaternion_can_be_inverted_and_normalised(void **state)
{
    (void)state;
    const quat_t q = {1, -2, 2, 4};
    const quat_t nothing = {0, 0, 0, 0};
    const quat_t one = drvekf_quat_multiply(q, drvekf_quat_inverse(q));
    assert_quat_near(one, drvekf_quat_identity(), TOLERANCE);
    assert_quat_near(drvekf_quat_normalize(q),
                     drvekf_quat((real_t)0.2, (real_t)-0.4, (real_t)0.4, (real_t)0.8), TOLERANCE);
    assert_quat_near(drvekf_quat_inverse(nothing), drvekf_quat_identity(), 0);
    assert_quat_near(drvekf_quat_normalize(nothing), drvekf_quat_identity(), 0);
    assert_true(isnan(drvekf_quat_normalize(drvekf_quat(1, NAN, 0, 0)).w));
}

static void exp_and_log_keep_their_precision_from_zero_to_half_a_turn(void **state)
{
    (void)state;
    rng_t rng = {2};
    assert_quat_near(drvekf_quat_exp(zero), drvekf_quat_identity(), 0);
    assert_vec3_near(drvekf_quat_log(drvekf_quat_identity()), zero, 0);
    for (int i = 0; i < 7000; i++) {
        const double angle_rad = 3.14159 * pow(0.99, i);
        const vec3_t v = drvekf_vec3_scale(random_axis(&rng), (real_t)angle_rad);
        const quat_t q = reference_exp(v);
        const quat_t found = drvekf_quat_exp(v);
        assert_near(found.w, q.w, 2 * TEST_EPSILON);
        assert_vec3_near(drvekf_vec3(found.x, found.y, found.z), drvekf_vec3(q.x, q.y, q.z),
                         2 * TEST_EPSILON * angle_rad);
        assert_vec3_near(drvekf_quat_log(q), v, 4 * TEST_EPSILON * angle_rad);
        assert_vec3_near(drvekf_quat_log(drvekf_quat(-q.w, -q.x, -q.y, -q.z)), v,
                         4 * TEST_EPSILON * angle_rad);
    }
}

static void log_takes_the_shorter_way_at_and_past_half_a_turn(void **state)
{
    (void)state;
    assert_vec3_near(drvekf_quat_log(drvekf_quat(0, 0, 1, 0)), drvekf_vec3(0, DRVEKF_PI, 0),
                     TOLERANCE);
    assert_vec3_near(drvekf_quat_log(drvekf_quat_exp(drvekf_vec3(5, 0, 0))),
                     drvekf_vec3(5 - 2 * DRVEKF_PI, 0, 0), TOLERANCE);
}

static void a_matrix_gives_its_quaternion_back_even_at_half_a_turn(void **state)
{
    (void)state;
    rng_t rng = {3};
    const vec3_t axes[] = {x_axis, y_axis, z_axis};
    for (size_t i = 0; i < 1000; i++) {
        const vec3_t axis = i < COUNT_OF(axes) ? axes[i] : random_axis(&rng);
        const quat_t q = i < 300 ? drvekf_quat(0, axis.x, axis.y, axis.z) : rng_quat(&rng);
        assert_quat_near(drvekf_quat_from_matrix(drvekf_quat_to_matrix(q)), q, TOLERANCE);
    }
}

static void slerp_moves_evenly_along_the_shorter_way(void **state)
{
    (void)state;
    rng_t rng = {4};
    for (int i = 0; i < 500; i++) {
        const quat_t from = rng_quat(&rng);
        const quat_t to = i % 10 == 0 ? from : rng_quat(&rng);
        const real_t fraction = (real_t)rng_uniform(&rng, 0, 1);
        const quat_t between = drvekf_quat_slerp(from, to, fraction);
        const double whole_rad = angle_between(from, to);
        assert_near(angle_between(from, between), fraction * whole_rad, TOLERANCE);
        assert_near(angle_between(between, to), (1 - fraction) * whole_rad, TOLERANCE);
    }
}

static void the_rotation_between_vectors_is_the_least_one(void **state)
{
    (void)state;
    rng_t rng = {5};
    for (int i = 0; i < 1000; i++) {
        const vec3_t from = random_axis(&rng);
        const vec3_t to = random_axis(&rng);
        const quat_t q = drvekf_quat_between(drvekf_vec3_scale(from, 4), to);
        const double apart_rad = (double)atan2l(drvekf_vec3_norm(drvekf_vec3_cross(from, to)),
                                                drvekf_vec3_dot(from, to));
        assert_vec3_near(drvekf_quat_rotate(q, from), to, TOLERANCE);
        assert_near(angle_between(q, drvekf_quat_identity()), apart_rad, TOLERANCE);
    }
    assert_quat_near(drvekf_quat_between(x_axis, x_axis), drvekf_quat_identity(), 0);
    assert_quat_near(drvekf_quat_between(zero, x_axis), drvekf_quat_identity(), 0);
    assert_quat_near(drvekf_quat_between(x_axis, zero), drvekf_quat_identity(), 0);
}

static void the_rotation_between_vectors_holds_when_they_are_opposite(void **state)
{
    (void)state;
    rng_t rng = {6};
    const vec3_t axes[] = {x_axis, y_axis, z_axis};
    for (size_t i = 0; i < 3000; i++) {
        const vec3_t from = i < COUNT_OF(axes) ? axes[i] : random_axis(&rng);
        const double wobble = i < 100 ? 0 : pow(10, rng_uniform(&rng, -18, -1));
        const vec3_t to = drvekf_vec3_sub(rng_vec3(&rng, wobble), drvekf_vec3_scale(from, 3));
        assert_vec3_near(drvekf_quat_rotate(drvekf_quat_between(from, to), from),
                         drvekf_vec3_normalize(to), 2 * TOLERANCE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vector_arithmetic_matches_worked_examples),
        cmocka_unit_test(the_product_is_hamiltons_and_rotations_are_right_handed),
        cmocka_unit_test(products_and_matrices_rotate_alike),
        cmocka_unit_test(any_quaternion_can_be_inverted_and_normalised),
        cmocka_unit_test(exp_and_log_keep_their_precision_from_zero_to_half_a_turn),
        cmocka_unit_test(log_takes_the_shorter_way_at_and_past_half_a_turn),
        cmocka_unit_test(a_matrix_gives_its_quaternion_back_even_at_half_a_turn),
        cmocka_unit_test(slerp_moves_evenly_along_the_shorter_way),
        cmocka_unit_test(the_rotation_between_vectors_is_the_least_one),
        cmocka_unit_test(the_rotation_between_vectors_holds_when_they_are_opposite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
