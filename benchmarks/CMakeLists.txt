# One program for each file.
file(GLOB benchmark_sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS benchmark_sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  krymor_use_internals(${name})
  target_link_libraries(${name} PRIVATE krymor)
endforeach()
