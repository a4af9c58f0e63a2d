# CTest runs this for each call of vkreel_add_tests.
function(vkreel_add_test name runs_alone)
  add_test("${name}" "${vkreel_program}" test "${vkreel_suite}" ${vkreel_options} "${vkreel_case}")
  set_tests_properties("${name}" PROPERTIES WORKING_DIRECTORY "${vkreel_directory}"
                       RUN_SERIAL "${runs_alone}" LABELS vkreel ${vkreel_properties})
endfunction()

execute_process(COMMAND "${vkreel_program}" test "${vkreel_suite}" ${vkreel_options} --list --json
                WORKING_DIRECTORY "${vkreel_directory}"
                OUTPUT_VARIABLE vkreel_list RESULT_VARIABLE vkreel_status ERROR_QUIET)
if(NOT vkreel_status EQUAL 0)
  # An empty or mistaken suite must not mean that there is nothing to fail.
  set(vkreel_case --list)
  vkreel_add_test("${vkreel_prefix}SUITE_CANNOT_BE_READ" OFF)
  return()
endif()

string(JSON vkreel_count LENGTH "${vkreel_list}" cases)
set(vkreel_index 0)
while(vkreel_index LESS vkreel_count)
  string(JSON vkreel_entry GET "${vkreel_list}" cases ${vkreel_index})
  math(EXPR vkreel_index "${vkreel_index} + 1")
  string(JSON vkreel_name GET "${vkreel_entry}" name)
  string(JSON vkreel_alone GET "${vkreel_entry}" runs_alone)
  set(vkreel_case "--case=${vkreel_name}")
  vkreel_add_test("${vkreel_prefix}${vkreel_name}" ${vkreel_alone})
endwhile()
