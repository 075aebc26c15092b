add_executable(paper_experiments paper_experiments.cpp)
krymor_configure(paper_experiments)
target_link_libraries(paper_experiments PRIVATE krymor::krymor)

if(KRYMOR_BUILD_TESTS)
  krymor_add_mpi_test(example.paper_experiments 2 $<TARGET_FILE:paper_experiments>)
endif()
