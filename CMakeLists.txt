cmake_minimum_required(VERSION 3.18)
project(cabinpulse LANGUAGES C)

option(CABINPULSE_WERROR "Treat warnings as errors" OFF)
option(CABINPULSE_SANITIZE "Build with the address and undefined-behaviour sanitizers, and line coverage" OFF)
option(CABINPULSE_PYTHON "Build the Python binding" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

file(GLOB sources CONFIGURE_DEPENDS csrc/*.c)
file(GLOB headers CONFIGURE_DEPENDS csrc/include/cabinpulse/*.h)

add_library(cabinpulse STATIC ${sources})
target_include_directories(cabinpulse PUBLIC csrc/include)
set_target_properties(cabinpulse PROPERTIES C_STANDARD 11 C_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
target_link_libraries(cabinpulse PUBLIC m)
# -fopenmp-simd only reads the vectorising pragmas; it links no OpenMP runtime.
target_compile_options(cabinpulse PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast
                       -Wall -Wextra -Wpedantic -Wshadow -Wvla -Wdouble-promotion -Wstrict-prototypes)
if(CABINPULSE_WERROR)
  target_compile_options(cabinpulse PRIVATE -Werror)
endif()
if(CABINPULSE_SANITIZE)
  target_compile_options(cabinpulse PRIVATE -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all --coverage)
  # With two copies of each loop, the one that this processor does not run would count as not covered.
  target_compile_definitions(cabinpulse PRIVATE CP_ONE_COPY)
  target_link_options(cabinpulse PUBLIC -fsanitize=address,undefined --coverage)
endif()

if(CABINPULSE_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  add_custom_command(
    OUTPUT _native.c
    COMMAND Python::Interpreter ${PROJECT_SOURCE_DIR}/tools/generate_binding.py ${PROJECT_SOURCE_DIR}/csrc/include _native.c
    DEPENDS tools/generate_binding.py csrc/include/cabinpulse.h ${headers})
  Python_add_library(_native MODULE WITH_SOABI _native.c)
  target_link_libraries(_native PRIVATE cabinpulse)
  install(TARGETS _native DESTINATION cabinpulse/core)
else()
  install(TARGETS cabinpulse)
  install(DIRECTORY csrc/include/ DESTINATION include)
endif()
