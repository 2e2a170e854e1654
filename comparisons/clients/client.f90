! Answers a suite from `ipmproj cases`. Replace `project` with a call to your own solver.
!
!   gfortran -O2 -o client client.f90
!   ipmproj cases --out suite && ./client suite && ipmproj verify suite
!
! The solver here is plain Douglas-Rachford splitting. It needs about sqrt(condition number)
! steps a digit, and uses quadruple precision to keep the condition number out of the error.
program client
  use, intrinsic :: iso_fortran_env, only: real64, real128
  implicit none
  integer, parameter :: wp = real128
  real(wp), parameter :: weight(6) = sqrt(real([1, 1, 1, 2, 2, 2], wp))
  character(len=4096) :: folder
  real(real64) :: d(6), c(6, 6)
  integer :: cases, answers, version, count, k

  call get_command_argument(1, folder)
  open (newunit=cases, file=trim(folder)//'/cases.txt', status='old', action='read')
  open (newunit=answers, file=trim(folder)//'/answers.txt', status='replace', action='write')
  read (cases, *) version, count
  if (version /= 1) error stop 'unknown format version'
  do k = 1, count
    read (cases, *) d, c
    write (answers, '(6es26.17e3)') project(d, c)
  end do
  close (answers)

contains

  ! d and the result: tensor components 11 22 33 23 13 12. c: the Voigt stiffness.
  function project(d, c) result(y)
    real(real64), intent(in) :: d(6), c(6, 6)
    real(real64) :: y(6)
    real(wp) :: moduli(6), modes(6, 6), pull(6), target(6), z(6), clipped(6), change(6)
    integer :: step

    target = d*weight
    call eigen(c*spread(weight, 1, 6)*spread(weight, 2, 6), moduli, modes)
    pull = moduli/(moduli + sqrt(minval(moduli)*maxval(moduli)))
    z = target
    do step = 1, 1000000
      clipped = negative_part(z)
      change = clipped - z + matmul(modes, pull*matmul(target - (2*clipped - z), modes))
      z = z + 1.8_wp*change
      if (norm2(change) <= 1e-12_wp*minval(pull)*norm2(target)) exit
    end do
    y = real(clipped/weight, real64)
  end function project

  function negative_part(mandel) result(part)
    real(wp), intent(in) :: mandel(6)
    real(wp) :: part(6), a(6), values(3), q(3, 3), m(3, 3)

    a = mandel/weight
    call eigen(reshape(a([1, 6, 5, 6, 2, 4, 5, 4, 3]), [3, 3]), values, q)
    m = matmul(q*spread(min(values, 0.0_wp), 1, 3), transpose(q))
    part = [m(1, 1), m(2, 2), m(3, 3), m(2, 3), m(1, 3), m(1, 2)]*weight
  end function negative_part

  ! Cyclic Jacobi rotations.
  subroutine eigen(matrix, values, vectors)
    real(wp), intent(in) :: matrix(:, :)
    real(wp), intent(out) :: values(:), vectors(:, :)
    real(wp) :: a(size(values), size(values)), turn(2, 2), ratio, tangent, negligible
    integer :: p, q
    logical :: turned

    a = matrix
    vectors = reshape([((merge(1, 0, p == q), p=1, size(values)), q=1, size(values))], shape(a))
    negligible = 1e-24_wp*maxval(abs(a))
    do
      turned = .false.
      do q = 2, size(values)
        do p = 1, q - 1
          if (abs(a(p, q)) <= negligible) cycle
          ratio = (a(q, q) - a(p, p))/(2*a(p, q))
          tangent = sign(1.0_wp, ratio)/(abs(ratio) + sqrt(1 + ratio**2))
          turn = reshape([1.0_wp, -tangent, tangent, 1.0_wp], [2, 2])/sqrt(1 + tangent**2)
          a(:, [p, q]) = matmul(a(:, [p, q]), turn)
          a([p, q], :) = matmul(transpose(turn), a([p, q], :))
          vectors(:, [p, q]) = matmul(vectors(:, [p, q]), turn)
          turned = .true.
        end do
      end do
      if (.not. turned) exit
    end do
    values = [(a(p, p), p=1, size(values))]
  end subroutine eigen
end program client
