/* With no FPU each inlined sum is a row of calls. Built for size, the navigation filter then shares
 * one copy of the vector arithmetic, which saves it 4 kB. Private. */
#ifndef DRVEKF_MATH_SHARED_H
#define DRVEKF_MATH_SHARED_H

#include "../core/real.h"
#include "drvekf/rotation.h"

#if defined(__OPTIMIZE_SIZE__) && (defined(__SOFTFP__) || defined(__riscv_float_abi_soft))
#define SHARED_VECTORS

vec3_t drvekf_shared_add(vec3_t a, vec3_t b);
vec3_t drvekf_shared_sub(vec3_t a, vec3_t b);
vec3_t drvekf_shared_scale(vec3_t v, real_t factor);
vec3_t drvekf_shared_add_scaled(vec3_t a, vec3_t b, real_t factor);
real_t drvekf_shared_dot(vec3_t a, vec3_t b);
vec3_t drvekf_shared_cross(vec3_t a, vec3_t b);
vec3_t drvekf_shared_apply(const mat3_t *m, vec3_t v);
vec3_t drvekf_shared_apply_transposed(const mat3_t *m, vec3_t v);

#define drvekf_vec3_add(...) drvekf_shared_add(__VA_ARGS__)
#define drvekf_vec3_sub(...) drvekf_shared_sub(__VA_ARGS__)
#define drvekf_vec3_scale(...) drvekf_shared_scale(__VA_ARGS__)
#define drvekf_vec3_add_scaled(...) drvekf_shared_add_scaled(__VA_ARGS__)
#define drvekf_vec3_dot(...) drvekf_shared_dot(__VA_ARGS__)
#define drvekf_vec3_cross(...) drvekf_shared_cross(__VA_ARGS__)
#define drvekf_mat3_apply(m, v) drvekf_shared_apply(&(m), v)
#define drvekf_mat3_apply_transposed(m, v) drvekf_shared_apply_transposed(&(m), v)
#endif

#endif
