drvekf_add_tests(replay drvekf_logio)
target_compile_definitions(drvekf_test_replay PRIVATE
    REPLAY_PATH="$<TARGET_FILE:drvekf-replay>" SIMULATE_PATH="$<TARGET_FILE:drvekf-simulate>")
add_dependencies(drvekf_test_replay drvekf-replay drvekf-simulate)
